import { defineConfig } from 'vitest/config';

const shared = { setupFiles: ['reflect-metadata'], testTimeout: 30_000, hookTimeout: 60_000 };
// Vite leaves .cts files alone unless it is told.
const oxc = { include: /\.[cm]?ts$/ };

export default defineConfig({
  test: {
    projects: [
      {
        oxc,
        test: {
          ...shared,
          name: 'unit',
          include: ['test/**/*.test.ts'],
          exclude: ['test/integration/**'],
        },
      },
      {
        oxc,
        test: {
          ...shared,
          name: 'integration',
          include: ['test/integration/**/*.test.ts'],
          testTimeout: 120_000,
          hookTimeout: 400_000,
        },
      },
    ],
  },
});
