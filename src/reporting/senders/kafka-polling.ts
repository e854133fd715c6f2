interface RequestQueue {
  pending?: unknown[];
  scheduleCheckPendingRequests?: () => void;
}

interface Cluster {
  connectionPoolBuilder?: {
    build: (...args: unknown[]) => Promise<{ pool?: { requestQueue?: RequestQueue }[] }>;
  };
}

/**
 * After its first answer, each connection of kafkajs 2.2.4 looks at its empty queue every
 * millisecond, for good. That burns processor time and keeps the process alive, and no option turns
 * it off. This changes the one client that is given, and nothing if its insides are different.
 */
export function stopIdlePolling(client: object): void {
  const key = Object.getOwnPropertySymbols(client).find(
    ({ description }) => description === 'private:Kafka:createCluster',
  );
  if (!key) return;
  const createCluster = Reflect.get(client, key) as (options: unknown) => Cluster;

  Reflect.set(client, key, (options: unknown): Cluster => {
    const cluster = createCluster(options);
    const builder = cluster.connectionPoolBuilder;
    if (!builder) return cluster;
    const { build } = builder;
    builder.build = async (...args) => {
      const connections = await build(...args);
      for (const { requestQueue } of connections.pool ?? []) pollOnlyWithWork(requestQueue);
      return connections;
    };
    return cluster;
  });
}

function pollOnlyWithWork(queue: RequestQueue | undefined): void {
  const schedule = queue?.scheduleCheckPendingRequests;
  if (!schedule) return;
  queue.scheduleCheckPendingRequests = () => {
    if (queue.pending?.length !== 0) schedule.call(queue);
  };
}
