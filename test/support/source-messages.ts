// Finds the errors and warnings in source code, without running it.
import ts from 'typescript';

/** Stands for a name or a value in a message, here and in the manual. */
export const HOLE = '…';
const ERROR_CLASS = /(Error|Exception|^Unresolved)$/;
const REPORTER = /(^|\.)(warn|error|report)$|^(plan)?\.refuse$|^plan\.note$/;
const MESSAGE_KEY = /^(message|lacks)$/;
/** A hole for the message of another error, which may be any message. */
const CAUGHT_MESSAGE = /^messageOf\(\w+\)$|^\w+\.message$/;
const LIST_METHOD = /^(join|find|filter|sort)$/;

const nameOf = (node?: ts.Node): string | undefined =>
  node && (ts.isPropertyAccessExpression(node) ? node.name.text : (node as ts.Identifier).text);

const pathOf = (node: ts.Node): string =>
  ts.isPropertyAccessExpression(node) ? `${pathOf(node.expression)}.${node.name.text}` : (nameOf(node) ?? '');

const isSum = (node: ts.Node): node is ts.BinaryExpression =>
  ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken;

/** A string as it is written: its text, and the expressions between. */
export function piecesOf(node: ts.Node): (string | ts.Node)[] {
  if (ts.isStringLiteralLike(node)) return [node.text];
  if (ts.isTemplateExpression(node))
    return [node.head.text, ...node.templateSpans.flatMap((span) => [span.expression, span.literal.text])];
  return isSum(node) ? [...piecesOf(node.left), ...piecesOf(node.right)] : [node];
}

export const textOf = (node: ts.Node) =>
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

export interface SourceMessages {
  /** Each string that is thrown or logged, from its first character to its last. */
  readonly reported: ts.Node[];
  /** The strings that the manual must quote. */
  readonly messages: ts.Node[];
  /** The strings that may fill a hole of another string, such as a cause or a hint. */
  fillingsOf(hole: ts.Node): ts.Node[];
}

/** `files` has the code of each file by its path. */
export function findMessages(files: Record<string, string>): SourceMessages {
  const source = new Source(files);
  const expressions = source.nodes.flatMap(reportedBy);
  const reported = source.strings(expressions, new Set());

  const seen = new Set<ts.Node>();
  // A string with no words of its own, such as `${file}: ${cause}`, only frames the messages in its holes.
  const unframe = (nodes: readonly ts.Node[]): ts.Node[] =>
    source.strings(nodes, seen).flatMap((node) => (hasWords(textOf(node)) ? [node] : unframe(holesOf(node))));

  const fillings = new Map<ts.Node, ts.Node[]>();
  function fillingsOf(hole: ts.Node): ts.Node[] {
    if (!fillings.has(hole))
      fillings.set(hole, CAUGHT_MESSAGE.test(hole.getText()) ? reported : source.strings([hole], new Set()));
    return fillings.get(hole)!;
  }
  return { reported, messages: unframe(expressions), fillingsOf };
}
