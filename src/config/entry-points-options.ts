/** The options for what clients ask for other than by an HTTP route. */
export interface EntryPointOptions {
  /** Operations through `@nestjs/graphql`. */
  graphql?: {
    /** Whether they are traced. Default `true`. */
    enabled?: boolean;
  };
  /** Messages to `@nestjs/websockets` gateways. */
  websocket?: {
    /** Whether they are traced. Default `true`. */
    enabled?: boolean;
  };
}
