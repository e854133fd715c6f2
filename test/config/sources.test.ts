import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { validateOptions } from '../../src/config/validate.js';
import { folderWith } from '../support/process.js';
import { load, properties, yml } from './support.js';

const rateIn = (name, rate) => ({
  [name]: name.endsWith('.json')
    ? `{"sleuth.sampler.rate": ${rate}}`
    : `sleuth.sampler.rate: ${rate}`,
});
const rateOf = (...args) => load(...args).settings.sampler.rate;

describe('finding files', () => {
  const weakestFirst = ['', '-prod'].flatMap((profile) =>
    ['bootstrap', 'application', 'sleuth'].flatMap((name) =>
      ['', 'config/'].flatMap((folder) =>
        ['json', 'yaml', 'yml', 'properties'].map((end) => `${folder}${name}${profile}.${end}`),
      ),
    ),
  );

  test.each(weakestFirst)('%s is read, and wins over the files before it', (name) => {
    const weaker = weakestFirst.slice(0, weakestFirst.indexOf(name)).map((each) => rateIn(each, 1));
    const files = Object.assign(rateIn(name, 2), ...weaker);
    const { settings, sources } = load(files, { NODE_ENV: 'prod' });
    expect([settings.sampler.rate, sources]).toEqual([2, { 'sampler.rate': `${join(name)}:1` }]);
  });

  test.each([
    {},
    yml(''),
    yml('# only a comment', '---'),
    { config: 'a file' },
    { 'sleuth.yml/a': '' },
  ])('with nothing to read, the defaults hold: %j', (files) => {
    expect(load(files)).toEqual({ settings: validateOptions({}), warnings: [], sources: {} });
  });

  const files = { ...rateIn('application.yml', 1), ...rateIn('a.yml', 2), ...rateIn('b.json', 3) };

  test('named files replace the usual ones, and the later wins', () => {
    expect(rateOf(files, {}, { configFile: 'a.yml' })).toBe(2);
    expect(rateOf(files, {}, { configFile: ['a.yml', 'b.json'] })).toBe(3);
    expect(rateOf(files, { SLEUTH_CONFIG: 'b.json, a.yml' })).toBe(2);
    expect(rateOf({}, { SLEUTH_CONFIG: join(folderWith(files), 'b.json') })).toBe(3);
  });

  test('configFile wins over SLEUTH_CONFIG', () => {
    expect(rateOf(files, { SLEUTH_CONFIG: 'missing.yml' }, { configFile: 'a.yml' })).toBe(2);
  });

  test('false reads no file', () => {
    expect(rateOf(files, {}, { configFile: false })).toBe(10);
    expect(rateOf(files, { SLEUTH_CONFIG: 'FALSE' })).toBe(10);
  });

  test('a named file has profile files too', () => {
    const env = { SLEUTH_CONFIG: 'a.yml', NODE_ENV: 'prod' };
    expect(rateOf({ ...files, ...rateIn('a-prod.yml', 4) }, env)).toBe(4);
  });

  test('a named file that is missing, or of another kind, fails', () => {
    expect(() => load({}, {}, { configFile: 'a.yml' })).toThrow(/configFile names .*a\.yml, but/);
    expect(() => load({}, { SLEUTH_CONFIG: 'a.yml' })).toThrow(
      /SLEUTH_CONFIG names .*no such file/,
    );
    expect(() => load({ 'a.toml': '' }, { SLEUTH_CONFIG: 'a.toml' })).toThrow(
      /ends in one of \.json/,
    );
  });

  test('a file cannot name other files', () => {
    expect(load(yml('sleuth.config-file: a.yml')).warnings).toEqual([
      'application.yml:1: sleuth.config-file is ignored: name files in code or with SLEUTH_CONFIG.',
    ]);
  });
});

describe('precedence', () => {
  test('is code, environment, profile file, base file, and each source is recorded', () => {
    const { settings, sources } = load(
      {
        ...properties(
          'application.name=base',
          'zipkin.queued-max-spans=4',
          'sleuth.sampler.rate=4',
        ),
        'application-prod.yml':
          'application.name: profile\nsleuth.sampler.rate: 3\nzipkin.queued-max-spans: 3',
        'bootstrap.yml': '\nsleuth.supports-join: true',
      },
      { NODE_ENV: 'prod', SLEUTH_SAMPLER_RATE: '2', SPRING_APPLICATION_NAME: 'env' },
      { serviceName: 'code', sampler: { rate: undefined }, zipkin: undefined },
    );
    expect(settings).toMatchObject({
      serviceName: 'code',
      sampler: { rate: 2 },
      zipkin: { queuedMaxSpans: 3 },
      supportsJoin: true,
    });
    expect(sources).toEqual({
      serviceName: 'code',
      'sampler.rate': 'SLEUTH_SAMPLER_RATE',
      'zipkin.queuedMaxSpans': 'application-prod.yml:3',
      supportsJoin: 'bootstrap.yml:2',
    });
  });

  test('a list is replaced as a whole, even by an empty one', () => {
    const files = yml(
      'sleuth.baggage.local-fields: [a, b]',
      'sleuth.web.rules: [{path: /a, rate: 1}]',
    );
    const env = { SLEUTH_BAGGAGE_LOCAL_FIELDS_0: 'c', SLEUTH_WEB_RULES_0_PROBABILITY: '1' };
    const { baggage, web } = load(files, env).settings;
    expect([baggage.localFields, web.rules]).toEqual([['c'], [{ probability: 1 }]]);
    for (const empty of ['[]', '""']) {
      const cleared = { ...files, 'sleuth.yml': `sleuth.baggage.local-fields: ${empty}` };
      expect(load(cleared).settings.baggage.localFields).toEqual([]);
    }
  });

  test.each(['', '~', 'null', '""', '${UNSET:}'])(
    'a value of %j leaves the weaker one',
    (blank) => {
      expect(rateOf({ ...rateIn('application.yml', 1), ...rateIn('sleuth.yml', blank) })).toBe(1);
    },
  );

  test('a value that is overridden is not judged', () => {
    expect(rateOf(rateIn('application.yml', '${UNSET}'), { SLEUTH_SAMPLER_RATE: '2' })).toBe(2);
  });

  test('objects from code are kept as they are, and may be instances with getters', () => {
    const handler = { end: () => true };
    class Options {
      handlers = Object.freeze([handler]);
      get sampler() {
        return Object.freeze({ probability: 1 });
      }
    }
    const { settings } = load(rateIn('application.yml', 1), {}, new Options());
    expect(settings.handlers[0]).toBe(handler);
    expect(settings.sampler).toMatchObject({ rate: 1, probability: 1 });
  });
});

describe('profiles', () => {
  const files = {
    ...rateIn('sleuth.yml', 1),
    ...rateIn('sleuth-a.yml', 2),
    ...rateIn('sleuth-b.yml', 3),
  };

  test('follow SPRING_PROFILES_ACTIVE, in which the later wins, else NODE_ENV', () => {
    expect(rateOf(files, { SPRING_PROFILES_ACTIVE: 'b, a', NODE_ENV: 'b' })).toBe(2);
    expect(rateOf(files, { SPRING_PROFILES_ACTIVE: '', NODE_ENV: 'b ' })).toBe(3);
    expect(rateOf(files)).toBe(1);
  });

  test('else spring.profiles.active, else the profile default', () => {
    const active = { ...files, ...yml('spring.profiles.active: ${STAGE:a}') };
    expect([rateOf(active), rateOf(active, { STAGE: 'b' })]).toEqual([2, 3]);
    expect(rateOf(active, { NODE_ENV: 'b' })).toBe(3);
    for (const unfilled of ['@profile@', '${UNSET}']) {
      const base = yml(`spring.profiles.active: ${unfilled}`);
      expect(rateOf({ ...base, ...rateIn('application-default.yml', 4) })).toBe(4);
    }
  });

  test('take in included profiles and groups', () => {
    expect(rateOf({ ...files, ...yml('spring.profiles.include: [a]') })).toBe(2);
    const groups = yml('spring.profiles.group: {prod: "a,b", b: prod}');
    expect(rateOf({ ...files, ...groups }, { NODE_ENV: 'prod' })).toBe(3);
  });

  test.each([
    ['spring.config.activate.on-profile: prod', true],
    ['spring.config.activate.onProfile: dev', false],
    ['spring.profiles: prod', true],
    ['spring.profiles: dev, test', false],
    ['spring.profiles: [dev, eu-west]', true],
    ['spring.config.activate.on-profile: "!prod"', false],
    ['spring.config.activate.on-profile: prod & !(us | uk)', true],
    ['spring.config.activate.on-profile: prod & us', false],
    ['spring.config.activate.on-cloud-platform: kubernetes', true],
    ['spring.config.activate.on-cloud-platform: heroku', false],
  ])('a document with %s applies: %s', (condition, isApplied) => {
    const documents = yml('sleuth.sampler.rate: 1', '---', condition, 'sleuth.sampler.rate: 2');
    const env = { SPRING_PROFILES_ACTIVE: 'prod,eu-west', KUBERNETES_SERVICE_HOST: '127.0.0.1' };
    expect(rateOf(documents, env)).toBe(isApplied ? 2 : 1);
  });

  test.each(['a & b | c', '(a', 'a b', 'a &'])('the expression %s is refused', (expression) => {
    expect(() => load(yml(`spring.profiles: ${expression}`))).toThrow(
      `application.yml:1: spring.profiles is '${expression}'; expected profiles joined by`,
    );
  });
});

describe('variables', () => {
  test.each([
    ['SLEUTH_SAMPLER_RATE', ' 5 ', { sampler: { rate: 5 } }],
    ['SPRING_ZIPKIN_BASE_URL', 'http://z.test', { zipkin: { baseUrl: 'http://z.test' } }],
    ['SPRING_ZIPKIN_BASEURL', 'http://z.test', { zipkin: { baseUrl: 'http://z.test' } }],
    ['spring.zipkin.base-url', 'http://z.test', { zipkin: { baseUrl: 'http://z.test' } }],
    ['ZIPKIN_ENABLED', 'FALSE', { zipkin: { enabled: false } }],
    ['ZIPKIN_MESSAGE_TIMEOUT', '2', { zipkin: { messageTimeout: 2000 } }],
    ['SLEUTH_TRACE_ID_128', '0', { traceId128: false }],
    ['SLEUTH_PROPAGATION_TYPE', 'b3-single,aws', { propagation: { type: ['B3_SINGLE', 'AWS'] } }],
    ['SLEUTH_WEB_CLIENT_RULES_0_RATE', '1', { web: { client: { rules: [{ rate: 1 }] } } }],
    ['SPRING_SLEUTH_SAMPLER_PERCENTAGE', '.5', { sampler: { probability: 0.5 } }],
    ['SLEUTH_SERVICE_NAME', '${kept}', { serviceName: '${kept}' }],
    ['OTEL_SERVICE_NAME', 'shop', { serviceName: 'shop' }],
    ['SLEUTH_PROPAGATION_TYPE', '', { propagation: { type: ['B3', 'W3C'] } }],
  ])('%s=%s', (name, value, inCode) => {
    const { settings, warnings } = load({}, { [name]: value });
    expect([settings, warnings]).toEqual([validateOptions(inCode), []]);
  });

  test('OTEL_SERVICE_NAME is below our own variables, and above unprefixed ones and files', () => {
    const env = { OTEL_SERVICE_NAME: 'otel', APPLICATION_NAME: 'bare' };
    const sourceWith = (more) => load(yml('application.name: a'), { ...env, ...more }).sources;
    expect(sourceWith({})).toEqual({ serviceName: 'OTEL_SERVICE_NAME' });
    expect(sourceWith({ SLEUTH_SERVICE_NAME: 'b' })).toEqual({
      serviceName: 'SLEUTH_SERVICE_NAME',
    });
  });

  test.each(['ZIPKIN', 'SLEUTH', 'SLEUTH_WEB', 'SLEUTH_LOCAL_ENDPOINT', 'ZIPKIN_RABBITMQ', 'OTLP'])(
    'what Kubernetes injects for a service %s does no harm',
    (service) => {
      const env = {
        [`${service}_PORT`]: 'tcp://127.0.0.1:9411',
        [`${service}_PORT_9411_TCP`]: 'tcp://127.0.0.1:9411',
        [`${service}_PORT_9411_TCP_ADDR`]: '127.0.0.1',
        [`${service}_PORT_9411_TCP_PORT`]: '9411',
        [`${service}_SERVICE_HOST`]: '127.0.0.1',
        [`${service}_SERVICE_PORT`]: '9411',
        [`${service}_SERVICE_PORT_HTTP`]: '9411',
      };
      expect(load({}, env)).toEqual(load());
    },
  );

  test("an app's own ZIPKIN_ variables are left alone, but a slip in ours warns", () => {
    expect(load({}, { ZIPKIN_URL: 'a', ZIPKIN_SERVICE: 'b', SLEUTH: '1' })).toEqual(load());
    expect(load({}, { ZIPKIN_BASE_URI: 'a', SLEUTH_RATE: '1' }).warnings).toEqual([
      'SLEUTH_RATE is not an option, and is ignored. The nearest is SLEUTH_SAMPLER_RATE.',
      'ZIPKIN_BASE_URI is not an option, and is ignored. The nearest is ZIPKIN_BASE_URL.',
    ]);
  });
});
