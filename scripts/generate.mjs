// Writes the JSON Schema, the property reference and the API report. It needs the package built.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { API_REPORT, apiReport } from './generate/api-report.mjs';
import { generatedFiles } from './generate/files.mjs';
import { root } from './project.mjs';

const files = await generatedFiles((name) => import(`../dist/esm/config/${name}.js`));
for (const [path, text] of Object.entries(files)) writeFileSync(join(root, path), text);
writeFileSync(join(root, API_REPORT), await apiReport());
