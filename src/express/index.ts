export { sleuth, type SleuthMiddleware } from './middleware.js';
export * from '../shared-api.js';
