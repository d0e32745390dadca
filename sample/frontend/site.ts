// Shows, for each asset of this page, whether the browser had to ask the server for it.
function listLoadedAssets(table: HTMLTableSectionElement): void {
  for (const entry of performance.getEntriesByType('resource') as PerformanceResourceTiming[]) {
    const row = table.insertRow();
    row.insertCell().textContent = new URL(entry.name).pathname;
    row.insertCell().textContent = entry.transferSize === 0 ? 'cache' : 'server';
  }
}

addEventListener('load', () => {
  const table = document.querySelector<HTMLTableSectionElement>('#loaded');
  if (table) void document.fonts.ready.then(() => listLoadedAssets(table));
});
