interface Line {
  readonly sign: ' ' | '-' | '+';
  readonly text: string;
}

const CONTEXT = 2;

/** A unified diff. `before` is unset for a new file. */
export function patchOf(path: string, before: string | undefined, after: string): string {
  const lines = compare(linesOf(before ?? ''), linesOf(after));
  const isShown = lines.map((_, at) =>
    lines.slice(Math.max(0, at - CONTEXT), at + CONTEXT + 1).some(({ sign }) => sign !== ' '),
  );
  let patch = `--- ${before === undefined ? '/dev/null' : `a/${path}`}\n+++ b/${path}\n`;
  for (let start = isShown.indexOf(true); start >= 0;) {
    const end = [...isShown, false].indexOf(false, start);
    const rangeWithout = (other: string): string => {
      const count = (part: Line[]): number => part.filter(({ sign }) => sign !== other).length;
      const length = count(lines.slice(start, end));
      return `${count(lines.slice(0, start)) + Math.min(length, 1)},${length}`;
    };
    patch += `@@ -${rangeWithout('+')} +${rangeWithout('-')} @@\n`;
    for (const { sign, text } of lines.slice(start, end))
      patch += sign + (text.endsWith('\n') ? text : `${text}\n\\ No newline at end of file\n`);
    start = isShown.indexOf(true, end);
  }
  return patch;
}

function linesOf(text: string): string[] {
  return text === '' ? [] : text.split(/(?<=\n)/);
}

/** Our changes are few and small, so after each one it is enough to find the nearest line that both texts have. */
function compare(before: readonly string[], after: readonly string[]): Line[] {
  const lines: Line[] = [];
  while (before.length + after.length > 0) {
    let [removed, added] = [before.length, after.length];
    for (let at = 0; at < Math.min(before.length, removed + added); at++) {
      const match = after.indexOf(before[at]!);
      if (match >= 0 && at + match < removed + added) [removed, added] = [at, match];
    }
    for (const text of before.slice(0, removed)) lines.push({ sign: '-', text });
    for (const text of after.slice(0, added)) lines.push({ sign: '+', text });
    if (removed < before.length) lines.push({ sign: ' ', text: before[removed]! });
    [before, after] = [before.slice(removed + 1), after.slice(added + 1)];
  }
  return lines;
}
