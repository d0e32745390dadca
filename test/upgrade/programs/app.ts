import {
  type CanActivate,
  Controller,
  type ExecutionContext,
  Get,
  Header,
  Injectable,
  Render,
  SetMetadata,
} from '@nestjs/common';
import { Reflector } from '@nestjs/core';
import { AssetsModule, type AssetsModuleOptions, type SiteOptions } from 'nestjs-assets';

export const HTML = { accept: 'text/html' };
export const KEY = { key: 'right' };
export const assetsWith = (options?: AssetsModuleOptions) =>
  AssetsModule.forRoot({ root: 'public', ...options });
export const requestOf = (context: ExecutionContext) => context.switchToHttp().getRequest();
export const siteWith = (root: string, site: SiteOptions, options?: AssetsModuleOptions) =>
  AssetsModule.forRoot({ root, site, ...options });
export const refuse = (_request: unknown, response: any) => void response.writeHead(401).end();
export const Public = () => SetMetadata('public', true);

@Injectable()
export class KeyGuard implements CanActivate {
  constructor(private readonly reflector: Reflector) {}

  canActivate(context: ExecutionContext): boolean {
    const isPublic = this.reflector.getAllAndOverride('public', [context.getHandler(), context.getClass()]);
    return isPublic || requestOf(context).headers.key === KEY.key;
  }
}

@Controller()
export class Pages {
  @Get('handlebars')
  @Render('page.hbs')
  handlebars() {
    return { nonce: 'a"b' };
  }

  @Get('ejs')
  @Render('page.ejs')
  ejs() {
    return { nonce: 'a"b' };
  }

  @Get('plain')
  @Header('Content-Type', 'text/html')
  plain() {
    return '<link rel="stylesheet" href="/assets/site.css"><img src="/assets/logo.svg">';
  }
}
