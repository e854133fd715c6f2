import { join } from 'node:path';
import { root } from '../project.mjs';
import { serverPort, startServer } from './process.mjs';
import { JAVA, maven, requireCommand } from './tools.mjs';

const FOLDER = join(root, 'sample-apps/spring-sleuth');

/** The sample service on Spring Cloud Sleuth. */
export const springSleuth = {
  install() {
    requireCommand('javac', 'default-jdk-headless');
    maven(FOLDER, 'package');
  },

  /** `properties` win over those of its application.properties. */
  async start(properties) {
    const port = await serverPort();
    const args = Object.entries({ ...properties, 'server.port': port }).map(
      ([key, value]) => `--${key}=${value}`,
    );
    const command = [...JAVA, '-jar', join(FOLDER, 'target/spring-sleuth.jar'), ...args];
    const isReady = (output) => output.includes('Started Relay');
    const server = await startServer('The Spring service', command, { isReady });
    return { ...server, url: `http://127.0.0.1:${port}` };
  },
};
