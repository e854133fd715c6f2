/** The options that the app gave. */
export const OPTIONS = Symbol.for('nestjs-sleuth.options');

/** The app's `NestTracing`. */
export const TRACING = Symbol.for('nestjs-sleuth.tracing');

/** A `TestSetUp`, where a test has imported `SleuthTestingModule`. */
export const TEST_SET_UP = Symbol.for('nestjs-sleuth.test-set-up');
