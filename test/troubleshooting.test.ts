import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import ts from 'typescript';
import { describe, expect, test } from 'vitest';

/** Stands for a value in a message, here and in the page. */
const HOLE = '…';
const ERROR_CLASS = /(Error|Exception|^Unresolved)$/;
const REPORTER = /(^|\.)(warn|error|report)$|^(plan)?\.refuse$|^plan\.note$/;
const MESSAGE_KEY = /^(message|lacks)$/;
const LIST_METHOD = /^(join|find|filter|sort)$/;
/** Texts that are thrown, but that no user meets as an error. */
const EXEMPT = ['longer than the original', 'Each command takes --help and --json.'];

const nameOf = (node?: ts.Node): string | undefined =>
  node && (ts.isPropertyAccessExpression(node) ? node.name.text : (node as ts.Identifier).text);

const pathOf = (node: ts.Node): string =>
  ts.isPropertyAccessExpression(node) ? `${pathOf(node.expression)}.${node.name.text}` : (nameOf(node) ?? '');

const isSum = (node: ts.Node): node is ts.BinaryExpression =>
  ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken;

/** A string as it is written: its text, and the expressions between. */
function piecesOf(node: ts.Node): (string | ts.Node)[] {
  if (ts.isStringLiteralLike(node)) return [node.text];
  if (ts.isTemplateExpression(node))
    return [node.head.text, ...node.templateSpans.flatMap((span) => [span.expression, span.literal.text])];
  return isSum(node) ? [...piecesOf(node.left), ...piecesOf(node.right)] : [node];
}

const textOf = (node: ts.Node) =>
  piecesOf(node)
    .map((piece) => (typeof piece === 'string' ? piece : HOLE))
    .join('');
const holesOf = (node: ts.Node) => piecesOf(node).filter((piece) => typeof piece !== 'string');
const hasWords = (text: string) => (text.match(/[a-z][\w.-]+/gi) ?? []).length >= 2;

/** Follows values by their names, since a type checker would take seconds. */
class Source {
  readonly nodes: ts.Node[] = [];
  private readonly calls: Map<string | undefined, ts.CallExpression[]>;
  private readonly functions: Map<string | undefined, ts.SignatureDeclaration[]>;

  constructor(files: Record<string, string>) {
    const visit = (node: ts.Node): void => {
      this.nodes.push(node);
      ts.forEachChild(node, visit);
    };
    for (const [path, code] of Object.entries(files))
      visit(ts.createSourceFile(path, code, ts.ScriptTarget.Latest, true));
    this.calls = byName(this.nodes.filter(ts.isCallExpression), (call) => call.expression);
    this.functions = byName(this.nodes.filter(ts.isFunctionLike), (fn) => declarationOf(fn).name);
  }

  /** The strings that these expressions may give. Each is found once for a `seen`. */
  strings(nodes: readonly (ts.Node | undefined)[], seen: Set<ts.Node>): ts.Node[] {
    return nodes.flatMap((node) => {
      if (!node || seen.has(node)) return [];
      seen.add(node);
      if (ts.isStringLiteralLike(node) || ts.isTemplateExpression(node) || isSum(node)) return [node];
      return this.strings(this.origins(node), seen);
    });
  }

  private origins(node: ts.Node): (ts.Node | undefined)[] {
    if (ts.isConditionalExpression(node)) return [node.whenTrue, node.whenFalse];
    if (ts.isBinaryExpression(node)) return [node.left, node.right];
    if (ts.isParenthesizedExpression(node) || ts.isAwaitExpression(node) || ts.isSpreadElement(node))
      return [node.expression];
    if (ts.isArrayLiteralExpression(node)) return [...node.elements];
    if (ts.isIdentifier(node)) return this.valuesOf(node);
    if (!ts.isCallExpression(node)) return [];
    const callee = nameOf(node.expression) ?? '';
    if (LIST_METHOD.test(callee) && ts.isPropertyAccessExpression(node.expression))
      return [node.expression.expression];
    const functions =
      callee === 'map'
        ? node.arguments.filter(ts.isArrowFunction)
        : (this.functions.get(callee) ?? []).filter((fn) => reaches(node, fn));
    return functions.flatMap((fn) => resultsOf((fn as ts.FunctionLikeDeclaration).body));
  }

  private valuesOf(name: ts.Identifier): (ts.Node | undefined)[] {
    const declares = (node: ts.NamedDeclaration) => nameOf(node.name) === name.text;
    for (let scope = name.parent; scope; scope = scope.parent) {
      const index = ts.isFunctionLike(scope) ? scope.parameters.findIndex(declares) : -1;
      if (index >= 0)
        return (this.calls.get(nameOf(declarationOf(scope).name)) ?? [])
          .filter((call) => reaches(call, scope))
          .map((call) => call.arguments[index]);
      if (
        ts.isForOfStatement(scope) &&
        (scope.initializer as ts.VariableDeclarationList).declarations?.some(declares)
      )
        return [scope.expression];
      const variable = (scope as ts.Block).statements
        ?.filter(ts.isVariableStatement)
        .flatMap((statement) => statement.declarationList.declarations)
        .find(declares);
      if (variable) return [variable.initializer, ...assignedIn(scope, name.text)];
    }
    return [];
  }
}

function byName<T>(nodes: T[], name: (node: T) => ts.Node | undefined): Map<string | undefined, T[]> {
  const groups = new Map<string | undefined, T[]>();
  for (const node of nodes) {
    const key = nameOf(name(node));
    if (key) (groups.get(key) ?? groups.set(key, []).get(key)!).push(node);
  }
  return groups;
}

function declarationOf(fn: ts.Node): ts.NamedDeclaration {
  return (ts.isVariableDeclaration(fn.parent) ? fn.parent : fn) as ts.NamedDeclaration;
}

/** Whether a call can mean the function that has its name. */
function reaches(call: ts.CallExpression, fn: ts.Node): boolean {
  const isExported = ts.getCombinedModifierFlags(declarationOf(fn)) & ts.ModifierFlags.Export;
  return (isExported && ts.isIdentifier(call.expression)) || fn.getSourceFile() === call.getSourceFile();
}

function resultsOf(body?: ts.Node): (ts.Node | undefined)[] {
  if (!body || !ts.isBlock(body)) return [body];
  const results: (ts.Node | undefined)[] = [];
  const visit = (node: ts.Node): void => {
    if (ts.isReturnStatement(node)) results.push(node.expression);
    else if (!ts.isFunctionLike(node)) ts.forEachChild(node, visit);
  };
  visit(body);
  return results;
}

function assignedIn(node: ts.Node, name: string): ts.Node[] {
  const values: ts.Node[] = [];
  if (
    ts.isBinaryExpression(node) &&
    node.operatorToken.kind === ts.SyntaxKind.EqualsToken &&
    nameOf(node.left) === name
  )
    values.push(node.right);
  if (ts.isCallExpression(node) && pathOf(node.expression) === `${name}.push`) values.push(...node.arguments);
  ts.forEachChild(node, (child) => void values.push(...assignedIn(child, name)));
  return values;
}

/** What a node hands to an error, a log, a problem or the plan of `nest add`. */
function reportedBy(node: ts.Node): readonly ts.Node[] {
  if (ts.isNewExpression(node) && ERROR_CLASS.test(pathOf(node.expression))) return node.arguments ?? [];
  if (ts.isCallExpression(node) && REPORTER.test(pathOf(node.expression))) return node.arguments;
  if (ts.isPropertyAssignment(node) && MESSAGE_KEY.test(pathOf(node.name))) return [node.initializer];
  return ts.isShorthandPropertyAssignment(node) && MESSAGE_KEY.test(node.name.text) ? [node.name] : [];
}

/** The code in the first column of the tables under "By message". */
function fragmentsOf(page: string): string[] {
  const cells = page.slice(page.indexOf('## By message')).match(/^\|[^|]*/gm) ?? [];
  return cells.flatMap((cell) => [...cell.matchAll(/`([^`]+)`/g)].map((match) => match[1]));
}

function compare(files: Record<string, string>, page: string) {
  const source = new Source(files);
  const seen = new Set<ts.Node>();
  // A string with no words of its own, such as `${file}: ${cause}`, only frames the messages in its holes.
  const unframe = (nodes: readonly ts.Node[]): ts.Node[] =>
    source.strings(nodes, seen).flatMap((node) => (hasWords(textOf(node)) ? [node] : unframe(holesOf(node))));
  const messages = unframe(source.nodes.flatMap(reportedBy));
  // The page may also quote the cause or the hint that fills a hole.
  const withParts = (nodes: ts.Node[]): ts.Node[] =>
    nodes.flatMap((node) => [node, ...withParts(source.strings(holesOf(node), seen))]);
  const texts = withParts(messages).map(textOf);
  const fragments = [...fragmentsOf(page).filter(hasWords), ...EXEMPT];
  return {
    unlisted: messages
      .filter((node) => !fragments.some((fragment) => textOf(node).includes(fragment)))
      .map((node) => `${node.getSourceFile().fileName}: ${textOf(node)}`),
    stale: fragmentsOf(page).filter((part) => !hasWords(part) || !texts.some((text) => text.includes(part))),
  };
}

describe('docs/troubleshooting.md', () => {
  const read = (path: string) => readFileSync(join(import.meta.dirname, '..', path), 'utf8');
  const paths = readdirSync(join(import.meta.dirname, '../src'), { recursive: true, encoding: 'utf8' })
    .filter((path) => /\.c?ts$/.test(path))
    .map((path) => join('src', path));
  const { unlisted, stale } = compare(
    Object.fromEntries(paths.map((path) => [path, read(path)])),
    read('docs/troubleshooting.md'),
  );

  test('quotes each error and warning', () => {
    expect(unlisted, 'Quote a few words of each in a table under "By message"').toEqual([]);
  });

  test('quotes nothing that the code does not say', () => {
    expect(stale, 'Quote two or more words of a message, or remove the entry').toEqual([]);
  });
});

describe('the comparison', () => {
  const pageWith = (fragment: string) => `## By message\n\n| \`${fragment}\` | Free \`some space\`. |`;

  test.each([
    'throw new AssetConfigError("disk is full");',
    'log?.warn("disk is " + "full");',
    'log.error(ok ? `${path}` : "disk is full");',
    'problems.push({ kind, message: "disk is full" });',
    'const message = "disk is full"; problems.push({ kind, message });',
    'const wrong = (cause) => new UsageError(`${path}: ${cause}`); throw wrong("disk is full");',
    'log.warn(explain());',
    'plan.refuse("disk is full");',
    'plan.note("disk is full");',
    'let cause; cause = "disk is full"; throw new Error(cause);',
    'const all = []; all.push("disk is full"); for (const message of all) log.warn(message);',
    'log.warn(disks.map(() => explain()).find(Boolean));',
  ])('fails both ways when the page and the code differ: %s', (code) => {
    const explain = 'export function explain() { return "disk is full"; }';
    const files = { 'a.ts': code, 'b.ts': explain };
    expect(compare(files, pageWith('is full'))).toEqual({ unlisted: [], stale: [] });
    expect(compare(files, pageWith('is empty'))).toEqual({
      unlisted: [expect.stringMatching(/^[ab]\.ts: disk is full$/)],
      stale: ['is empty'],
    });
  });

  test('takes neither a comment nor another string for a message', () => {
    const files = { 'a.ts': 'const help = "disk is full"; // log.warn("disk is full")' };
    expect(compare(files, pageWith('is full'))).toEqual({ unlisted: [], stale: ['is full'] });
  });
});
