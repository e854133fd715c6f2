export { SleuthModule } from './nest/sleuth-module.js';
export type { SleuthAsyncOptions, SleuthOptionsFactory } from './nest/async-options.js';
export * from './shared-api.js';
