import { findInstalled, packageNameOf } from './package-resolver.js';

const PACKAGE_NAME = /^(?:@\w[\w.-]*\/)?\w[\w.-]*$/;

/** For an unknown name that begins with a package installed in or above `from`, says how to serve it. */
export function unlistedPackageHint(name: string, from: string): string {
  const specifier = name.replace(/^\/?node_modules\//, '');
  const packageName = packageNameOf(specifier);
  if (!PACKAGE_NAME.test(packageName) || findInstalled(packageName, from) === undefined) return '';
  return ` If you mean the installed package ${packageName}, add ${JSON.stringify(specifier)} to the option "packages" and use that name.`;
}
