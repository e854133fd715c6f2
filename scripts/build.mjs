// Builds the package twice: Jest needs real CommonJS, and Nest 12 needs real ESM.
import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, tsc } from './project.mjs';

rmSync(join(root, 'dist'), { recursive: true, force: true });
tsc('tsconfig.json');
tsc('tsconfig.cjs.json');
writeFileSync(join(root, 'dist/cjs/package.json'), '{ "type": "commonjs" }\n');
