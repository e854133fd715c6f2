import { freePort } from '../ports.mjs';
import { mavenArtifact, requireCommand, startProcess } from './tools.mjs';

const ARTIFACT = 'io.zipkin:zipkin-server:3.6.1:jar:exec';

export const zipkin = {
  install() {
    requireCommand('java', 'default-jre-headless');
    mavenArtifact(ARTIFACT);
  },

  async start() {
    const port = await freePort();
    const url = `http://127.0.0.1:${port}`;
    const command = [
      ...['java', '-Xmx384m', '-XX:TieredStopAtLevel=1', '-jar', mavenArtifact(ARTIFACT)],
      '--armeria.ports[0].ip=127.0.0.1',
      `--armeria.ports[0].port=${port}`,
      '--armeria.ports[0].protocols[0]=http',
    ];
    const isReady = async () => (await fetch(`${url}/health`)).ok;
    return {
      env: { TEST_ZIPKIN_URL: url },
      stop: await startProcess('Zipkin', command, { isReady }),
    };
  },
};
