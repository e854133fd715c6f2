import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { root } from '../project.mjs';
import { jsonSchema } from './json-schema.mjs';
import { reference } from './reference.mjs';

const MODULES = ['keys', 'option-model', 'sleuth-keys', 'validate'];

/** The text of each generated file, by its path. `load` imports a module of src/config, or its build. */
export async function generatedFiles(load) {
  const config = Object.assign({}, ...(await Promise.all(MODULES.map(load))));
  const files = {
    'sleuth.schema.json': JSON.stringify(jsonSchema(config)),
    'docs/properties.md': reference(config),
  };
  for (const [path, text] of Object.entries(files)) {
    const filepath = join(root, path);
    files[path] = await format(text, { ...(await resolveConfig(filepath)), filepath });
  }
  return files;
}
