import { fileURLToPath } from 'node:url';

const here = fileURLToPath(import.meta.url);

/** A Vitest project in which the tests and the sources get Nest from this folder. */
export function onNest12(project) {
  const plugin = {
    name: 'nest12',
    enforce: 'pre',
    resolveId(id) {
      return id.startsWith('@nestjs/') ? this.resolve(id, here, { skipSelf: true }) : null;
    },
  };
  return {
    ...project,
    plugins: [plugin],
    test: { ...project.test, env: { TEST_NEST_MAJOR: '12' } },
  };
}
