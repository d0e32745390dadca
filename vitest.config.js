export default {
  test: {
    include: ['test/**/*.test.ts'],
    setupFiles: 'test/support/setup.ts',
    testTimeout: 60_000,
    hookTimeout: 120_000,
  },
};
