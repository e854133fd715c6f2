// Finishes one span and ends. With the argument `close`, it closes the app first.
import 'reflect-metadata';
import { NestFactory } from '@nestjs/core';
import { SleuthModule, Tracer } from 'nestjs-sleuth';

const [options, ending] = process.argv.slice(2);

async function main() {
  const app = await NestFactory.createApplicationContext(
    SleuthModule.forRoot(JSON.parse(options)),
    {
      logger: ['warn', 'error'],
      abortOnError: false,
    },
  );
  const tracer = app.get(Tracer);
  process.on('exit', () => console.log(`metrics ${JSON.stringify(tracer.metrics())}`));
  tracer.trace('job', () => undefined);
  if (ending === 'close') await app.close();
}

void main();
