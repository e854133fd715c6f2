import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { loadSettings } from '../../src/config/load.js';
import { failureOf, load, properties, yml } from './support.js';

const json = (...lines) => ({ 'sleuth.json': lines.join('\n') });

describe('a wrong option in code', () => {
  test.each([
    [{ sampler: { probability: 2 } }, 'sampler.probability is 2; expected a number from 0 to 1'],
    [{ sampler: { rate: '5' } }, "sampler.rate is '5'; expected a number of 0 or more"],
    [{ sampler: 0.5 }, 'sampler is 0.5; expected an object with any of rate, probability'],
    [{ sampler: null }, 'sampler is null; expected an object'],
    [{ propagation: { type: ['B3', 'B4'] } }, "propagation.type[1] is 'B4'; expected one of B3,"],
    [{ web: { skipPattern: '(' } }, "web.skipPattern is '('; expected a regular expression"],
    [{ web: { skipPattern: 1 } }, 'web.skipPattern is 1; expected a regular expression'],
    [{ web: { rules: [{ path: '/a' }] } }, "web.rules[0] is { path: '/a' }; expected a rule with"],
    [{ handlers: [{}] }, 'handlers[0] is {}; expected an object with a begin, end or abandon'],
    [{ configFile: true }, 'configFile is true; expected a path, a list of paths, or false'],
    [{ baggage: { tagFields: 'a' } }, "baggage.tagFields has 'a'; expected a field of baggage."],
    [{ sampler: { rat: 1 } }, 'sampler.rat is not an option (the nearest is sampler.rate)'],
    [JSON.parse('{"__proto__": {"enabled": false}}'), '__proto__ is not an option'],
    ['shop', 'the options are of type string; expected an object'],
    [[], 'the options are a list; expected an object'],
  ])('%j', (options, message) => {
    expect(() => load({}, {}, options)).toThrow(message);
  });
});

describe('a bad value names file, line and key', () => {
  test.each([
    [
      yml('spring:', '  sleuth:', '    sampler.rate: fast'),
      "application.yml:3: spring.sleuth.sampler.rate is 'fast'; expected a number of 0 or more",
    ],
    [
      properties('a=b\\', '  c', '', 'sleuth.sampler.probability=0,5'),
      "application.properties:4: sleuth.sampler.probability is '0,5'; expected a number from 0 to 1",
    ],
    [
      json('{', '"sleuth": {', '"enabled": "maybe"}}'),
      "sleuth.json:3: sleuth.enabled is 'maybe'; expected true or false",
    ],
    [
      yml('sleuth.propagation.type:', '  - B3', '  - B4'),
      "application.yml:3: sleuth.propagation.type[1] is 'B4'",
    ],
    [
      yml('sleuth.web.rules:', '  - rate: 1', '    path: a'),
      "application.yml:3: sleuth.web.rules[0].path is 'a'",
    ],
    [
      yml('sleuth.sampler:', '  rate:5'),
      "application.yml:1: sleuth.sampler is 'rate:5'; expected an object",
    ],
    [yml('sleuth: false'), 'application.yml:1: sleuth has a value of its own'],
    [yml('sleuth.sampler.percentage: 50'), 'application.yml:1: sleuth.sampler.percentage is 50'],
    [
      yml('sleuth.sampler.rate: [1, 2]'),
      'application.yml:1: sleuth.sampler.rate[0] is in a list, but sampler.rate takes one value',
    ],
    [
      yml('sleuth.log.fields.sampled: true'),
      'application.yml:1: sleuth.log.fields.sampled is true',
    ],
    [yml('sleuth.baggage.tag-fields: a'), "application.yml:1: sleuth.baggage.tag-fields has 'a'"],
    [
      properties('sleuth.propagation.type[4294967294]=B3'),
      'application.properties:1: sleuth.propagation.type[4294967294] is in a list that has no item 0',
    ],
    [
      yml('sleuth.sampler.custom: mine'),
      'application.yml:1: sleuth.sampler.custom cannot be set here: sampler.custom can be set only in code',
    ],
    [
      yml('sleuth.handlers:', '  - end: x'),
      'application.yml:2: sleuth.handlers[0].end cannot be set here: handlers can be set only in code',
    ],
    [
      yml('zipkin.base-url: ${URL}'),
      'application.yml:1: zipkin.base-url needs ${URL}, which is not set',
    ],
    [
      yml('application.name: ${NAME'),
      'application.yml:1: application.name has a ${ that is never closed',
    ],
  ])('%j', (files, message) => {
    expect(() => load(files)).toThrow(message);
  });

  test('or the variable, and all are listed at once', () => {
    const message = failureOf(() =>
      load(yml('application.name: ${NAME}'), { SLEUTH_SAMPLER_RATE: '-1' }, { enabled: 1 }),
    );
    expect(message.split('\n').slice(1)).toEqual([
      expect.stringContaining('application.yml:1: application.name needs'),
      '  - enabled is 1; expected true or false',
      '  - SLEUTH_SAMPLER_RATE: sampler.rate is -1; expected a number of 0 or more',
    ]);
  });

  test('but not the password of a URL', () => {
    const message = failureOf(() => load(yml('zipkin.base-url: htp://user:hunter2@z.test')));
    expect(message).toContain('z.test');
    expect(message).not.toContain('hunter2');
  });
});

describe('bad syntax names file, line and key, and quotes no value', () => {
  test.each([
    [yml('sleuth:', '  sampler:', '\trate: hunter2'), /yml:3: not valid YAML near .*Tabs/],
    [yml('sleuth:', '  enabled: hunter2: x'), /yml:2: not valid YAML near sleuth\.enabled: /],
    [
      yml('db:', '  password: "hunter2', ''),
      /yml:2: not valid YAML near db\.password: Missing closing/,
    ],
    [yml('db:', '  password: |hunter2'), /yml:2: not valid YAML near db\.password/],
    [yml('db:', '  password: *hunter2'), /yml:2: db\.password: an alias with no anchor/],
    [yml('db.password=hunter2'), /yml:1: expected lines of the form "key: value"/],
    [
      json('{"db": {', '"password": hunter2}}'),
      /json:2: not valid JSON near db\.password: text without/,
    ],
    [json('{"a": 1', '"password": "hunter2"}'), /json:[12]: not valid JSON near a/],
    [
      { 'sleuth.yml': Buffer.from([0xff, 0xfe, 0, 0, 97, 0, 0, 0]) },
      /sleuth\.yml is not text in UTF-8/,
    ],
  ])('%j', (files, pattern) => {
    const message = failureOf(() => load(files));
    expect(message).toMatch(pattern);
    expect(message).not.toContain('hunter2');
  });
});

describe('warnings', () => {
  test.each([
    ['spring.sleuth.sampler.probabilty', 'sleuth.sampler.probability'],
    ['sleuth.samplr.rate', 'sleuth.sampler.rate'],
    ['sleuth.probability', 'sleuth.sampler.probability'],
    ['zipkin.base-uri', 'zipkin.base-url'],
    ['sleuth.web.rules[1].paht', 'sleuth.web.rules[1].path'],
  ])('the unknown key %s suggests %s', (key, nearest) => {
    expect(load(properties('#', `${key}=1`))).toEqual({
      ...load(),
      warnings: [
        `application.properties:2: ${key} is not an option, and is ignored. The nearest is ${nearest}.`,
      ],
    });
  });

  test('an option that is set twice takes the later value', () => {
    expect(load(properties('sleuth.trace-id128=true', 'sleuth.traceId128=false'))).toMatchObject({
      settings: { traceId128: false },
      warnings: [
        'application.properties:1: sleuth.trace-id128 is ignored: application.properties:2 sets it too.',
      ],
    });
  });

  test('a sleuth file is told of the root that it lacks', () => {
    expect(load(json('{"$schema": "a", "sampler": {"rate": 1}}')).warnings).toEqual([
      'sleuth.json:1: sampler.rate is ignored. Write it as sleuth.sampler.rate.',
    ]);
  });
});

describe('limits', () => {
  const levels = (line) => Array.from({ length: 30 }, (_, level) => line(level + 1, level));

  test('a file may have 1 MiB, and no more', () => {
    const full = 'sleuth.sampler.rate=1\n#'.padEnd(1024 * 1024, 'x');
    expect(load(properties(full)).settings.sampler.rate).toBe(1);
    expect(() => load(properties(`${full}x`))).toThrow(
      'application.properties is larger than 1 MiB',
    );
  });

  test.each([
    [
      'an alias bomb',
      ['a0: &a0 [x]', ...levels((n, m) => `a${n}: &a${n} [*a${m}, *a${m}]`)],
      'aliases expand to more than',
    ],
    [
      'a bomb of merges',
      ['a0: &a0 {}', ...levels((n, m) => `a${n}: &a${n} {<<: [*a${m}, *a${m}]}`)],
      'aliases expand to more than',
    ],
    ['an alias within its anchor', ['a: &a {b: *a}'], 'an alias within its own anchor'],
    ['a merge within its anchor', ['a: &a {<<: *a}'], 'an alias within its own anchor'],
    ['deep nesting', [`a: ${'['.repeat(200)}${']'.repeat(200)}`], 'nested too deeply'],
    [
      'nesting deeper than the stack',
      [`a: ${'['.repeat(20_000)}${']'.repeat(20_000)}`],
      'not valid YAML',
    ],
    [
      'a placeholder cycle',
      ['application.name: ${a}', 'a: ${b}', 'b: ${a:x}'],
      'application.name has a cycle of placeholders: a -> b -> a',
    ],
    [
      'a placeholder bomb',
      ['application.name: ${a30}', 'a0: ""', ...levels((n, m) => `a${n}: \${a${m}}\${a${m}}`)],
      'more than 1000 placeholders',
    ],
    [
      'a placeholder that grows too large',
      [`application.name: ${'${a}'.repeat(20)}`, `a: ${'x'.repeat(100_000)}`],
      'expands to more than 1 MiB',
    ],
  ])('%s is refused', (_, lines, reason) => {
    const message = failureOf(() => load(yml(...lines)));
    expect(message).toMatch(/application\.yml:\d+: /);
    expect(message).toContain(reason);
  });

  test('no key reaches a prototype', () => {
    const keys = ['__proto__', 'constructor.prototype'].flatMap((name) =>
      ['', 'sleuth.', 'sleuth.web.rules[0].'].map((root) => `${root}${name}.polluted: yes`),
    );
    const files = {
      ...yml(...keys),
      ...properties(...keys),
      ...json('{"__proto__": {"polluted": 1}}'),
    };
    expect(load(files, { 'sleuth.__proto__.polluted': '1' }).settings).toEqual(load().settings);
    expect({}).not.toHaveProperty('polluted');
  });
});

test('any variable of ours either works or fails with our own error', () => {
  const word = fc.constantFrom(
    ...'WEB RULES 0 1 RATE SAMPLER PROPAGATION TYPE HTTP ENABLED HANDLERS'.split(' '),
  );
  const name = fc
    .array(word, { minLength: 1, maxLength: 4 })
    .map((words) => `SLEUTH_${words.join('_')}`);
  const env = fc.dictionary(name, fc.constantFrom('1', 'false', 'B3,', 'a=b'), { maxKeys: 12 });
  const property = fc.property(env, (variables) => {
    let outcome;
    try {
      outcome = typeof loadSettings({ configFile: false }, { env: variables }).settings.enabled;
    } catch (error) {
      outcome = error.message;
    }
    expect(outcome).toMatch(/^(boolean$|Invalid nestjs-sleuth options:\n {2}- SLEUTH_)/);
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});
