import { Inject, type InjectionToken } from '@nestjs/common';
import { AssetEnvironment } from '../asset-environment.js';

/** The injection token of a registration's `AssetEnvironment`. */
export function getAssetsToken(name?: string): InjectionToken<AssetEnvironment> {
  return name === undefined ? AssetEnvironment : `AssetEnvironment:${name}`;
}

/** Injects the `AssetEnvironment` of the registration with this `name`. */
export function InjectAssets(name?: string): PropertyDecorator & ParameterDecorator {
  return Inject(getAssetsToken(name));
}
