const main = document.querySelector('main')!;

/** Reads a key of `data`, which the server put into the page. */
function dataOf<T>(key: string): T {
  return JSON.parse(document.getElementById(key)!.textContent) as T;
}

function showStart(): void {
  main.innerHTML = `
    <h1>A single-page app</h1>
    <p>Vite built this page, and Nest serves it with <code>site</code>. Follow a link, then reload.</p>
    <p>The server says <q></q>. Start it with another <code>GREETING</code>, and the same build shows that.</p>`;
  main.querySelector('q')!.textContent = dataOf<{ greeting: string }>('settings').greeting;
}

function showShared(): void {
  const { name, urls } = dataOf<{ name: string; urls: string[] }>('bundle');
  main.innerHTML = `
    <h1></h1>
    <p>It loads <code></code>.</p>
    <p>View the source: <code>@RenderPage()</code> put in a title, tags for a link's preview, and this data.</p>`;
  main.querySelector('h1')!.textContent = `The bundle ${name}`;
  main.querySelector('code')!.textContent = urls.join(' ');
}

async function show(): Promise<void> {
  if (location.pathname === '/app/bundles') return (await import('./bundles.js')).showBundles(main);
  if (document.getElementById('bundle') && location.pathname.startsWith('/app/share/')) showShared();
  else showStart();
}

for (const link of document.querySelectorAll<HTMLAnchorElement>('a[data-route]')) {
  link.addEventListener('click', (event) => {
    event.preventDefault();
    history.pushState(null, '', link.href);
    void show();
  });
}
addEventListener('popstate', () => void show());
void show();
