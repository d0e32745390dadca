import { Controller, Get, NotFoundException, Param, Render } from '@nestjs/common';
import { type PageParts, RenderPage } from 'nestjs-assets';
import { BundlesService } from './bundles.service.js';

const pages = [
  { href: '/', label: 'Handlebars' },
  { href: '/ejs', label: 'EJS' },
  { href: '/vite', label: 'Vite' },
  { href: '/plain', label: 'No build' },
  { href: '/app/', label: 'Single-page app' },
];

@Controller()
export class PagesController {
  constructor(private readonly bundles: BundlesService) {}

  @Get()
  @Render('home.hbs')
  home(): object {
    return { pages, title: 'Handlebars' };
  }

  @Get('ejs')
  @Render('bundles.ejs')
  ejs(): object {
    return { pages, bundles: this.bundles.list() };
  }

  @Get('api/bundles')
  api(): object {
    return this.bundles.list();
  }

  /** The single-page app, with what a chat or a search engine shows of the link. They run no script. */
  @Get('app/share/:name')
  @RenderPage('spa')
  share(@Param('name') name: string): PageParts {
    const bundle = this.bundles.list().find((one) => one.name === name);
    if (!bundle) throw new NotFoundException(`There is no bundle "${name}".`);
    const title = `The bundle ${bundle.name}`;
    const description = `It loads ${bundle.urls.join(' and ')}.`;
    return {
      title,
      meta: { description, 'og:title': title, 'og:description': description },
      data: { bundle },
    };
  }

  @Get('vite')
  @Render('vite.hbs')
  vite(): object {
    return { pages, title: 'Vite' };
  }

  @Get('plain')
  @Render('plain.hbs')
  plain(): object {
    return { pages, title: 'No build' };
  }
}
