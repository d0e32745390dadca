export default {
  // The default leaves out `.cts`.
  oxc: { include: /\.(?:[cm]?ts|[jt]sx)$/ },
  test: {
    include: ['test/**/*.test.ts'],
    // These are slow, or install large tools: see vitest.heavy.config.js.
    exclude: [
      'test/tools/**',
      'test/s3/**',
      'test/deltas/**',
      'test/upgrade/**',
      'test/bun/**',
      'test/add/**',
      'test/readme/**',
      '**/node_modules/**',
    ],
    globalSetup: 'test/support/run-folder.ts',
    setupFiles: 'test/support/setup.ts',
    // Much of the time goes in waiting for other processes.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
};
