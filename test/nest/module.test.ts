import { ClientRequest } from 'node:http';
import { ConsoleLogger, Controller, Get, Injectable } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { Test } from '@nestjs/testing';
import supertest from 'supertest';
import { describe, expect, it, onTestFinished } from 'vitest';
import { NewSpan, SleuthModule, Tracer } from '../../src/index.js';
import { SleuthTestingModule, SpanRecorder } from '../../src/testing/index.js';
import { moduleOf, startNestApp } from '../support/nest.js';
import { startCollector } from '../support/servers.js';
import { testOptions } from '../support/tracing.js';

@Injectable()
class Orders {
  constructor(readonly tracer: Tracer) {}

  @NewSpan()
  find() {
    return this.tracer.trace('query', () => 'order');
  }
}

@Controller()
class OrdersController {
  constructor(private readonly orders: Orders) {}

  @Get('orders')
  list() {
    return this.orders.find();
  }
}

// It does not import SleuthModule, which is global.
const OrdersModule = moduleOf({ providers: [Orders], controllers: [OrdersController] });

async function boot(...imports) {
  const app = await NestFactory.createApplicationContext(
    moduleOf({ imports: [OrdersModule, ...imports] }),
    { logger: false, abortOnError: false },
  );
  onTestFinished(() => app.close());
  return app;
}

describe('SleuthModule', () => {
  const sources = {
    forRoot: (options) => SleuthModule.forRoot(options),
    'useFactory without imports': (options) =>
      SleuthModule.forRootAsync({ useFactory: async () => options }),
    'useFactory with imports': (options) => {
      const imports = [
        moduleOf({ providers: [{ provide: 'config', useValue: options }], exports: ['config'] }),
      ];
      return SleuthModule.forRootAsync({
        imports,
        inject: ['config'],
        useFactory: (config) => config,
      });
    },
    useClass: (options) => SleuthModule.forRootAsync({ useClass: factoryOf(options) }),
    useExisting: (options) => {
      const Factory = factoryOf(options);
      return SleuthModule.forRootAsync({
        imports: [moduleOf({ providers: [Factory], exports: [Factory] })],
        useExisting: Factory,
      });
    },
  };
  const factoryOf = (options) =>
    class {
      createSleuthOptions = () => options;
    };

  it.each(Object.entries(sources))('traces an app set up by %s', async (_name, setUp) => {
    const recorder = new SpanRecorder();
    const app = await boot(setUp(testOptions({ serviceName: 'till' }, recorder)));
    expect(app.get(Orders).find()).toBe('order');
    expect(recorder.tree()).toBe('find\n  query');
    expect(recorder.spans[0].localEndpoint.serviceName).toBe('till');
  });

  it.each(Object.entries(sources))(
    'fails the boot on a wrong option from %s',
    async (_name, setUp) => {
      await expect(boot(setUp({ sampler: { probability: 2 } }))).rejects.toThrow(
        /sampler\.probability.* 2.*from 0 to 1/,
      );
    },
  );

  it('wants one source of async options', () => {
    expect(() => SleuthModule.forRootAsync({})).toThrow(
      'exactly one of useFactory, useClass and useExisting',
    );
  });

  it('delivers the last spans on close', async () => {
    const collector = await startCollector();
    const app = await boot(
      SleuthModule.forRoot({
        zipkin: { baseUrl: collector.url, messageTimeout: '1h', closeTimeout: '20s' },
      }),
    );
    app.get(Orders).find();
    await app.close();
    expect(collector.spans).toMatchObject([
      { name: 'query', localEndpoint: { serviceName: 'nestjs-sleuth' } },
      { name: 'find' },
    ]);
  });

  it('only logs and propagates with zipkin.enabled false', async () => {
    const collector = await startCollector();
    const app = await boot(
      SleuthModule.forRoot({ zipkin: { enabled: false, baseUrl: collector.url } }),
    );
    const tracer = app.get(Tracer);
    expect(tracer.trace('a', () => tracer.inject({}))).toMatchObject({ 'x-b3-sampled': '1' });
    await app.close();
    expect(collector.requests).toEqual([]);
  });

  it('hooks nothing when disabled, and unhooks everything on close', async () => {
    const hooked = () => [
      ClientRequest.prototype._storeHeader,
      ConsoleLogger.prototype.formatContext,
    ];
    const originals = hooked();

    const disabled = await boot(SleuthModule.forRoot({ enabled: false }));
    expect(disabled.get(Orders).find()).toBe('order');
    expect(hooked()).toEqual(originals);

    const enabled = await boot(SleuthModule.forRoot({ zipkin: { enabled: false } }));
    expect(hooked().filter((method) => originals.includes(method))).toEqual([]);
    await enabled.close();
    expect(hooked()).toEqual(originals);
  });

  it('says in one line what it has attached to', async () => {
    const { notes } = await startNestApp({ platform: 'fastify' });
    expect(notes.filter((note) => note.startsWith('Tracing'))).toEqual([
      'Tracing shop: node:http, fetch, undici, fastify.',
    ]);
  });

  it('has one tracer, and warns, when it is set up twice', async () => {
    const imports = [
      OrdersModule,
      SleuthModule.forRootAsync({ useFactory: async () => ({ zipkin: { enabled: false } }) }),
    ];
    const { app, warnings } = await startNestApp({ imports });
    expect(new Set(app.get(Tracer, { each: true })).size).toBe(1);
    expect(warnings).toEqual([expect.stringContaining('set up twice')]);
  });
});

describe('SleuthTestingModule', () => {
  async function compile(...imports) {
    const module = await Test.createTestingModule({
      imports: [OrdersModule, ...imports],
    }).compile();
    const app = await module.createNestApplication({ logger: false }).init();
    onTestFinished(() => app.close());
    return { app, recorder: module.get(SpanRecorder) };
  }

  it("samples everything and sends nothing, and keeps the app's other options", async () => {
    const collector = await startCollector();
    const own = {
      serviceName: 'till',
      sampler: { rate: 0 },
      web: { rules: [{ probability: 0 }] },
      zipkin: { baseUrl: collector.url },
    };
    const { app, recorder } = await compile(
      SleuthTestingModule.forRoot(),
      SleuthModule.forRootAsync({ useFactory: async () => own }),
    );
    await supertest(app.getHttpServer()).get('/orders').expect(200, 'order');

    const span = await recorder.waitForSpan(/orders/);
    expect(span.localEndpoint.serviceName).toBe('till');
    expect(recorder.tree(span.context.traceId)).toBe('GET /orders (SERVER)\n  find\n    query');
    await app.close();
    expect(collector.requests).toEqual([]);
  });

  it('works without the SleuthModule of an app, and can be cleared', async () => {
    const { app, recorder } = await compile(
      SleuthTestingModule.forRoot({ spanNaming: 'hyphenated' }),
    );
    app.get(Orders).find();
    expect(await recorder.waitForSpan((span) => span.tags.class === 'Orders')).toMatchObject({
      name: 'find',
    });
    recorder.clear();
    expect(recorder.spans).toEqual([]);
  });

  it('says what has finished when a wait times out', async () => {
    const { app, recorder } = await compile(SleuthTestingModule.forRoot());
    app.get(Orders).find();
    await expect(recorder.waitForSpan('save', { timeout: 1 })).rejects.toThrow(
      'the span save. Finished so far:\nfind\n  query',
    );
  });
});
