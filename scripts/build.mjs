// Builds the package twice: Jest needs real CommonJS, and Nest 12 needs real ESM. The command and
// its page are only in the ESM build. Checking the types is left to `npm run typecheck`.
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { mergeEntry } from './merge-entry.mjs';
import { root, tsc } from './project.mjs';

rmSync(join(root, 'dist'), { recursive: true, force: true });
tsc('tsconfig.json', '--noCheck');
tsc('src/viewer/page/tsconfig.json', '--noCheck');
cpSync(join(root, 'src/viewer/page'), join(root, 'dist/esm/viewer/page'), {
  recursive: true,
  filter: (file) => !/\.(ts|json)$/.test(file),
});
chmodSync(join(root, 'dist/esm/cli/main.js'), 0o755);
tsc('tsconfig.cjs.json', '--noCheck');
for (const folder of ['', 'express']) await mergeEntry(folder);
writeFileSync(join(root, 'dist/cjs/package.json'), '{ "type": "commonjs" }\n');
