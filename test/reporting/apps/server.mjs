// A Nest server with shutdown hooks. /slow answers once there is a line on standard input.
import 'reflect-metadata';
import { once } from 'node:events';
import { Controller, Get, Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { SleuthModule } from 'nestjs-sleuth';

class Routes {
  quick() {
    return 'quick';
  }

  async slow() {
    console.log('slow started');
    await once(process.stdin, 'data');
    return 'slow';
  }

  beforeApplicationShutdown() {
    console.log('shutting down');
  }
}
Controller()(Routes);
for (const name of ['quick', 'slow']) {
  Get(name)(Routes.prototype, name, Object.getOwnPropertyDescriptor(Routes.prototype, name));
}

class AppModule {}
Module({ imports: [SleuthModule.forRoot(JSON.parse(process.argv[2]))], controllers: [Routes] })(
  AppModule,
);

const logger = { log() {}, warn: console.error, error: console.error };
const app = await NestFactory.create(AppModule, { logger });
app.enableShutdownHooks();
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
