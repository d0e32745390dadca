import { Injectable } from '@nestjs/common';
import { AssetEnvironment } from 'nestjs-assets';

@Injectable()
export class BundlesService {
  constructor(private readonly assets: AssetEnvironment) {}

  list(): { name: string; urls: string[] }[] {
    return ['site_css', 'site_js'].map((name) => ({ name, urls: this.assets.urls(name) }));
  }
}
