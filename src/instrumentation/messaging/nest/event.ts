import { headersIn } from '../../remote-policy.js';
import type { Message } from '../handler.js';
import type { Transport } from './transports.js';

/** An event of `emit`, on either side. */
export function describeEvent(
  { name }: Transport,
  pattern: string,
  carriers: readonly unknown[],
): Message {
  return {
    request: { transport: name, channel: pattern, header: headersIn(carriers) },
    spanName: pattern,
    tags: { channel: pattern, 'nest.transport': name },
  };
}
