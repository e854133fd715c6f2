/** The options for databases. */
export interface DataOptions {
  /** SQL through pg and mysql2, and so through TypeORM and Knex. The key is Sleuth's. */
  jdbc?: {
    /** Whether statements are traced. Default `true`. */
    enabled?: boolean;
    /** The characters of a statement that are kept in `jdbc.query`, 16 to 4096. Default 1024. */
    maxQueryLength?: number;
  };
  /** Redis through ioredis and node-redis. */
  redis?: {
    /** Whether commands are traced. Default `true`. */
    enabled?: boolean;
    /** Redis's name in the service graph. Default `'redis'`. */
    remoteServiceName?: string;
  };
}
