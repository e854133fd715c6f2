import { run } from '../project.mjs';
import { cached, mavenArtifact, requireCommand } from './tools.mjs';

const VERSION = '1.11.0-alpha';

/** OpenTelemetry's published protocol definitions. `install` gives the root of their imports. */
export const otlpProtos = {
  install: () =>
    cached(`opentelemetry-proto-${VERSION}`, (folder) => {
      requireCommand('jar', 'default-jdk-headless');
      const jar = mavenArtifact(`io.opentelemetry.proto:opentelemetry-proto:${VERSION}`);
      run('jar', ['xf', jar, 'opentelemetry'], { cwd: folder });
    }),
};
