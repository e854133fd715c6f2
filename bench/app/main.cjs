// The app under test. CommonJS, because the peers patch `require` and must load first.
const { TRACER, MODE, COLLECTOR_URL, PEER_URL } = process.env;
const tracing = require(`./tracers/${TRACER}.cjs`)({ mode: MODE, collectorUrl: COLLECTOR_URL });

require('reflect-metadata');
const { Controller, Get, Inject, Injectable, Module, Param } = require('@nestjs/common');
const { NestFactory } = require('@nestjs/core');
const pino = require('pino');

const { imports = [], middleware, logOptions = {}, traceMethod, fetch: get = fetch } = tracing;
let lastLine;
const log = pino(logOptions, { write: (line) => (lastLine = line) });

class Orders {
  async find(id) {
    log.info('finding order');
    return { id };
  }

  async findRemote(id) {
    log.info('finding order');
    return { id, stock: await (await get(PEER_URL)).text() };
  }
}

class OrdersController {
  constructor(orders) {
    this.orders = orders;
  }

  local(id) {
    return this.orders.find(id);
  }

  remote(id) {
    return this.orders.findRemote(id);
  }
}

function decorate(type, method, decorators) {
  const descriptor = Object.getOwnPropertyDescriptor(type.prototype, method);
  for (const decorator of decorators) decorator(type.prototype, method, descriptor);
  Object.defineProperty(type.prototype, method, descriptor);
}

Injectable()(Orders);
for (const method of ['find', 'findRemote'])
  decorate(Orders, method, traceMethod ? [traceMethod] : []);
Inject(Orders)(OrdersController, undefined, 0);
for (const route of ['local', 'remote']) {
  Param('id')(OrdersController.prototype, route, 0);
  decorate(OrdersController, route, [Get(`${route}/:id`)]);
}
Controller()(OrdersController);
class AppModule {}
Module({ imports, controllers: [OrdersController], providers: [Orders] })(AppModule);

function usage(collectGarbage) {
  if (collectGarbage) globalThis.gc();
  const { user, system } = process.cpuUsage();
  const { rss, heapUsed, arrayBuffers } = collectGarbage
    ? process.memoryUsage()
    : { rss: process.memoryUsage.rss() };
  return { cpuMicros: user + system, rss, retained: heapUsed + arrayBuffers, lastLine };
}

async function main() {
  const app = await NestFactory.create(AppModule, { logger: false });
  if (middleware) app.use(middleware);
  // An app waits for its turn longer than the default allows an idle connection.
  app.getHttpServer().keepAliveTimeout = 0;
  await app.listen(0, '127.0.0.1');
  process.on('message', ({ collectGarbage }) => process.send(usage(collectGarbage)));
  process.on('disconnect', () => process.exit());
  process.send({ url: await app.getUrl(), bootMillis: process.uptime() * 1000 });
}

void main();
