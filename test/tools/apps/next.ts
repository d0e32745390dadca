import { type App, fontOf, PHOTOS, lazyCss, mainCss } from './common.js';

/** Next draws a random id for each build. These are two that it drew, so that each run tests the same names. */
const BUILD_IDS = { 1: 'kET8fVLy3sl99jzAZy-2u', 2: 'M0oIJZyG0zTAbKTF98wIl' };

export const next: App = {
  name: 'next',
  packages: ['next@16.5.2', 'react@19.3.1', 'react-dom@19.3.1'],
  command: ['next/dist/bin/next', 'build'],
  output: 'out',
  hasCleanUrls: true,
  publicFolder: 'public',
  hashed: /^_next\/static\/(?!service-worker\/)/,
  // Next refuses a `public/_next`.
  intruders: [],
  changing: ['_next/static/service-worker/sw-shop-3e01b7a2c58b0e16.js'],
  // Next's router loads the page afresh when it meets another build, so the lazy part is a `dynamic` import.
  sources: (release) => ({
    'next.config.mjs': `export default { output: 'export', generateBuildId: () => '${BUILD_IDS[release]}' };`,
    'app/layout.js': `
      import './main.css';
      export default function Layout({ children }) { return <html><body>{children}</body></html>; }`,
    'app/page.js': "export { default } from './shell.js';",
    'app/lazy/page.js': "export { default } from '../shell.js';",
    'app/shell.js': `'use client';
      import dynamic from 'next/dynamic';
      import { usePathname } from 'next/navigation';
      import { useEffect, useState } from 'react';
      const Lazy = dynamic(() => import('./lazy-view.js'), { ssr: false });
      export default function Shell() {
        const path = usePathname();
        const [isLive, setLive] = useState(false);
        useEffect(() => {
          setLive(true);
          window.addWorker = () =>
            navigator.serviceWorker.register(new URL('./worker.js', import.meta.url), { scope: '/shop' });
        }, []);
        return <>
          <h1>home ${release}</h1>${PHOTOS}
          {isLive && <button onClick={() => history.pushState(null, '', '/lazy')}>Go</button>}
          {path === '/lazy' && <Lazy />}
        </>;
      }`,
    'app/lazy-view.js': `import './lazy.css'; export default function Lazy() { return <h2>lazy ${release}</h2>; }`,
    'app/worker.js': `self.addEventListener('message', ({ source }) => source.postMessage(${release}));`,
    'app/main.css': mainCss(release),
    'app/lazy.css': lazyCss(release),
    'app/font.woff2': fontOf(release),
  }),
};
