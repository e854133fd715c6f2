import { setTimeout } from 'node:timers/promises';
import type { Settings } from '../../config/schema.js';
import { describeError } from '../../core/errors.js';
import type { Transport } from '../../reporting/transport.js';
import { backEndsOf, type BackEnd } from './back-ends.js';
import type { Problem, Section } from './report.js';

const PATIENCE_MS = 5000;

/** The cure for each kind of failure, by its text. The first that fits is given. */
const CURES: readonly [RegExp, (backEnd: BackEnd) => string][] = [
  [/HTTP 40[13]/, ({ addressKey }) => `Check the user and password in ${addressKey}.`],
  [
    /HTTP (30\d|40[45])/,
    ({ addressKey }) => `Something else answers there. Check the port and path of ${addressKey}.`,
  ],
  [
    /HTTP (429|5\d\d)/,
    () => 'The collector, or a proxy before it, is in trouble. Look at its logs.',
  ],
  [
    /HTTP 4\d\d/,
    ({ addressKey }) => `Do as that answer says, or check that ${addressKey} is a collector.`,
  ],
  [
    /ECONNREFUSED/,
    ({ addressKey }) =>
      `Start the collector, or correct ${addressKey}. For development there is \`nestjs-sleuth ui\`.`,
  ],
  [
    /ENOTFOUND|EAI_AGAIN/,
    ({ addressKey }) => `The name is unknown here. Check the host in ${addressKey}.`,
  ],
  [/certificate/i, () => 'Name the authority that signed its certificate in NODE_EXTRA_CA_CERTS.'],
  [
    /EPROTO|SSL routines/,
    ({ addressKey }) => `It does not speak TLS. Check the scheme in ${addressKey}.`,
  ],
];

/** Sends each back end a message without spans, which tries the address, the login and the format. */
export async function checkCollectors(settings: Settings): Promise<Section> {
  const results = await Promise.all((settings.enabled ? backEndsOf(settings) : []).map(probe));
  return {
    title: 'Collector',
    rows: results.map(({ row }) => row),
    notes: results.length === 0 ? ['None: no spans are sent.'] : [],
    problems: results.flatMap(({ problem }) => problem ?? []),
  };
}

async function probe(backEnd: BackEnd): Promise<{ row: string[]; problem?: Problem }> {
  let failover: Problem | undefined;
  let transport: Transport;
  try {
    transport = backEnd.open((what) => (failover = { what, cure: cureFor(what, backEnd) }));
  } catch (error) {
    const problem = { what: describeError(error), cure: 'The app cannot boot with this.' };
    return { row: [backEnd.key, '', 'fails'], problem };
  }
  const { encoder, sender } = transport;
  const done = new AbortController();
  // This timer also keeps the process alive, which a sender's connection never does.
  const silence = setTimeout(PATIENCE_MS, undefined, done).then(() => {
    throw new Error(`no answer within ${PATIENCE_MS / 1000} s`);
  });
  try {
    await Promise.race([sender.send(encoder.join([]), done.signal), silence]);
    return { row: [backEnd.key, sender.target, 'answers'], problem: failover };
  } catch (error) {
    const reason = describeError(error).replace(/\s+/g, ' ').trim();
    const what = `${sender.target} takes no spans: ${reason}`;
    return {
      row: [backEnd.key, sender.target, 'fails'],
      problem: { what, cure: cureFor(reason, backEnd) },
    };
  } finally {
    done.abort();
    sender.close();
  }
}

function cureFor(reason: string, backEnd: BackEnd): string {
  const [, cure] = CURES.find(([symptom]) => symptom.test(reason)) ?? [];
  return cure?.(backEnd) ?? `Check ${backEnd.addressKey}, and that no firewall is in the way.`;
}
