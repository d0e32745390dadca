/** Vite is ESM only. The build copies a CommonJS file as it is, and elsewhere turns `import()` into `require`. */
export function importModule(url: string): Promise<unknown> {
  return import(/* @vite-ignore */ /* webpackIgnore: true */ url);
}
