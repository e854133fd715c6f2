// Writes the files that come from the schema of the options. It needs the package built.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generatedFiles } from './generate/files.mjs';
import { root } from './project.mjs';

const files = await generatedFiles((name) => import(`../dist/esm/config/${name}.js`));
for (const [path, text] of Object.entries(files)) writeFileSync(join(root, path), text);
