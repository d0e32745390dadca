import { type App, fontOf, PHOTOS, lazyCss, mainCss } from './common.js';

/** Framework mode with no server. Since `/` is prerendered, the shell is `__spa-fallback.html`. */
export const reactRouter: App = {
  name: 'react-router',
  packages: [
    ...['@react-router/dev', '@react-router/node', 'react-router'].map((name) => `${name}@7.18.7`),
    'isbot@5.2.5',
    'react@19.3.1',
    'react-dom@19.3.1',
    'vite@7.3.8',
  ],
  command: ['@react-router/dev/bin.js', 'build'],
  output: 'build/client',
  publicFolder: 'public',
  hashed: /^assets\//,
  intruders: ['assets/vendor-polyfill.js'],
  changing: ['posts/slug-Xk3Lm9Qz.data'],
  sources: (release) => ({
    // The tool reads this list to choose its server entry, and runs an install if `isbot` is not in it.
    'package.json': {
      name: 'app',
      private: true,
      type: 'module',
      dependencies: { '@react-router/node': '*', isbot: '*' },
    },
    'react-router.config.js': "export default { ssr: false, prerender: ['/', '/posts/slug-Xk3Lm9Qz'] };",
    'vite.config.js':
      "import { reactRouter } from '@react-router/dev/vite'; export default { plugins: [reactRouter()] };",
    'app/routes.js': `
      import { index, route } from '@react-router/dev/routes';
      export default [index('home.jsx'), route('lazy', 'lazy.jsx'), route('posts/:slug', 'post.jsx')];`,
    'app/root.jsx': `
      import { Links, Meta, Outlet, Scripts, ScrollRestoration } from 'react-router';
      import './main.css';
      export const Layout = ({ children }) => (
        <html lang="en">
          <head><meta charSet="utf-8" /><title>App</title><Meta /><Links /></head>
          <body>{children}<ScrollRestoration /><Scripts /></body>
        </html>
      );
      export const HydrateFallback = () => <p>Loading</p>;
      export default function Root() { return <Outlet />; }`,
    'app/home.jsx': `
      import { useEffect, useState } from 'react';
      import { useNavigate } from 'react-router';
      export default function Home() {
        const navigate = useNavigate();
        const [isLive, setLive] = useState(false);
        useEffect(() => setLive(true), []);
        return <><h1>home ${release}</h1>${PHOTOS}{isLive && <button onClick={() => navigate('/lazy')}>Go</button>}</>;
      }`,
    'app/lazy.jsx': `import './lazy.css'; export default function Lazy() { return <h2>lazy ${release}</h2>; }`,
    'app/post.jsx': `
      export const loader = () => 'post ${release}';
      export default function Post({ loaderData }) { return <p>{loaderData}</p>; }`,
    'app/main.css': mainCss(release),
    'app/lazy.css': lazyCss(release),
    'app/font.woff2': fontOf(release),
  }),
};
