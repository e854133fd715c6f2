// The entry of a bundle: it finishes one span, and ends.
import { sleuth } from 'nestjs-sleuth/express';

sleuth(JSON.parse(process.argv[2])).tracer.trace('job', () => undefined);
