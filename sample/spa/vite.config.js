export default { base: '/app/', build: { manifest: true } };
