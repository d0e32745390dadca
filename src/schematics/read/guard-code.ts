import type * as Ts from 'typescript';
import type { SourceFile } from '../source-file.js';

/**
 * How a guard treats a route. One like Nest's `RolesGuard` is `open`: it passes a route that has no decorator. One like
 * Nest's `AuthGuard` passes a route that has the metadata `key`.
 */
export type Verdict = { readonly kind: 'open' } | { readonly kind: 'needs-metadata'; readonly key: Ts.Node };

/**
 * Reads the start of a guard's `canActivate`, up to the first statement that might refuse a request. Gives `undefined`
 * if nothing before that is sure to let a route through.
 */
export function verdictOf(file: SourceFile, body: Ts.Block): Verdict | undefined {
  const { ts } = file;
  for (const statement of body.statements) {
    const passes = conditionsThatPass(file, statement);
    const verdict = passes.map((condition) => verdictOfCondition(file, body, condition)).find(Boolean);
    if (verdict) return verdict;
    const isHarmless =
      (ts.isIfStatement(statement) && passes.length > 0 && !statement.elseStatement) ||
      (ts.isVariableStatement(statement) && file.findAll(ts.isAwaitExpression, statement).length === 0) ||
      /^(?:this\.logger|console)\./.test(statement.getText());
    if (!isHarmless) return undefined;
  }
  return undefined;
}

/** The conditions `a` and `b` in `if (a || b) return true`, and `a` in `return a || …` or `return a ? true : …`. */
function conditionsThatPass(file: SourceFile, statement: Ts.Statement): Ts.Expression[] {
  const { ts } = file;
  const alternatives = (node: Ts.Expression): Ts.Expression[] => {
    if (ts.isParenthesizedExpression(node)) return alternatives(node.expression);
    const isEither = ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.BarBarToken;
    return isEither ? [...alternatives(node.left), ...alternatives(node.right)] : [node];
  };
  if (ts.isIfStatement(statement)) {
    const { thenStatement: then } = statement;
    const last = ts.isBlock(then) ? then.statements.at(-1) : then;
    const result = last && ts.isReturnStatement(last) ? last.expression?.getText() : undefined;
    const isAlwaysTrue =
      /^(?:true|(?:Promise\.resolve|of)\(true\))$/.test(result ?? '') &&
      file.findAll(ts.isReturnStatement, then).length === 1 &&
      file.findAll(ts.isThrowStatement, then).length === 0 &&
      file.findAll(ts.isAwaitExpression, then).length === 0;
    return isAlwaysTrue ? alternatives(statement.expression) : [];
  }
  const result = ts.isReturnStatement(statement) ? statement.expression : undefined;
  if (!result) return [];
  if (!ts.isConditionalExpression(result)) return alternatives(result);
  return result.whenTrue.getText() === 'true' ? alternatives(result.condition) : [];
}

function verdictOfCondition(file: SourceFile, body: Ts.Block, condition: Ts.Expression): Verdict | undefined {
  if (condition.getText() === 'true') return { kind: 'open' };
  for (const read of metadataReadsIn(file, body)) {
    const holder = file.ts.isVariableDeclaration(read.parent) ? read.parent.name : read;
    const shape = condition.getText().replace(holder.getText(), 'value');
    if (/^value(?: ===? true)?$/.test(shape)) return { kind: 'needs-metadata', key: read.arguments[0]! };
    // `getAllAndMerge` gives an empty array where the others give `undefined`.
    const isMissing =
      /^(?:!value|value ===? (?:undefined|null))$/.test(shape) &&
      !read.expression.getText().endsWith('Merge');
    if (isMissing || /^(?:!value\??\.length|value\??\.length === 0)$/.test(shape)) return { kind: 'open' };
  }
  return undefined;
}

/** Calls such as `this.reflector.getAllAndOverride(IS_PUBLIC_KEY, …)`. */
function metadataReadsIn(file: SourceFile, body: Ts.Block): Ts.CallExpression[] {
  return file
    .findAll(file.ts.isCallExpression, body)
    .filter((call) => call.arguments.length > 1 && /reflector\.get\w*$/i.test(call.expression.getText()));
}
