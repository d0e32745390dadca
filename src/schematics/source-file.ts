import type * as Ts from 'typescript';
import { applyEdits, type Edit } from '../core/text/edits.js';

type List = Ts.ArrayLiteralExpression | Ts.ObjectLiteralExpression;

/** A string literal in the style that `SourceFile` takes its code in. */
export function quote(text: string): string {
  return `'${text.replace(/['"\\]/g, '\\$&')}'`;
}

/**
 * A TypeScript or JSON file, changed by inserting text where the parser says, so that all else keeps its formatting.
 * Code is given with single quotes, semicolons and two spaces, and is written in the file's own style.
 */
export class SourceFile {
  readonly root: Ts.SourceFile;
  private readonly edits: Edit[] = [];
  private readonly isJson: boolean;

  constructor(
    readonly ts: typeof Ts,
    readonly path: string,
    readonly text: string,
  ) {
    this.isJson = path.endsWith('.json');
    const kind = this.isJson ? ts.ScriptKind.JSON : ts.ScriptKind.TS;
    this.root = ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true, kind);
  }

  get isBroken(): boolean {
    return ((this.root as { parseDiagnostics?: unknown[] }).parseDiagnostics?.length ?? 0) > 0;
  }

  get result(): string {
    const edited = applyEdits(
      this.text,
      this.edits.toSorted((a, b) => a.start - b.start),
    );
    // Removing the first line leaves its line break behind.
    return /^\s/.test(this.text) ? edited : edited.trimStart();
  }

  findAll<Node extends Ts.Node>(is: (node: Ts.Node) => node is Node, within: Ts.Node = this.root): Node[] {
    const found: Node[] = [];
    const visit = (node: Ts.Node): void => {
      if (is(node)) found.push(node);
      node.forEachChild(visit);
    };
    visit(within);
    return found;
  }

  /** Calls such as `NestFactory.create(…)`, decorators among them. */
  callsOf(callee: string, within?: Ts.Node): Ts.CallExpression[] {
    return this.findAll(this.ts.isCallExpression, within).filter(
      ({ expression }) => expression.getText() === callee,
    );
  }

  /** Calls such as `app.setGlobalPrefix(…)`, on any object. */
  callsOfMethod(name: string, within?: Ts.Node): Ts.CallExpression[] {
    return this.findAll(this.ts.isCallExpression, within).filter(
      ({ expression }) => this.ts.isPropertyAccessExpression(expression) && expression.name.text === name,
    );
  }

  /** For the name of a variable that the file declares once, its first value. Any other node is returned as it is. */
  resolve(node: Ts.Node): Ts.Node {
    const name = this.ts.isShorthandPropertyAssignment(node) ? node.name : node;
    if (!this.ts.isIdentifier(name)) return node;
    const [declaration, other] = this.findAll(this.ts.isVariableDeclaration).filter(
      (one) => one.name.getText() === name.text,
    );
    return (other ? undefined : declaration?.initializer) ?? node;
  }

  /** The text of a string literal, or of a variable that holds one. */
  stringOf(node: Ts.Node | undefined): string | undefined {
    const value = node && this.resolve(node);
    return value && this.ts.isStringLiteralLike(value) ? value.text : undefined;
  }

  /** The first of `names` that the file does not use yet. */
  freeName(...names: string[]): string {
    return names.find((name) => !this.uses(name)) ?? this.freeName(`${names.at(-1)}2`);
  }

  /** The value of a property, in the first object of the file unless one is given. */
  valueOf(name: string, object = this.findAll(this.ts.isObjectLiteralExpression)[0]): Ts.Node | undefined {
    const property = object?.properties.find(
      (one) => one.name?.getText().replace(/^["']|["']$/g, '') === name,
    );
    return property && this.ts.isPropertyAssignment(property) ? property.initializer : property;
  }

  /** The specifier that a name is imported from. */
  importOf(name: string): string | undefined {
    const declaration = this.findAll(this.ts.isImportDeclaration).find(
      ({ importClause }) =>
        importClause && this.findAll(this.ts.isIdentifier, importClause).some(({ text }) => text === name),
    );
    return (declaration?.moduleSpecifier as Ts.StringLiteral | undefined)?.text;
  }

  /** `APP_GUARD`, for `GUARD` in a file that has `import { APP_GUARD as GUARD }`. Any other name is returned as it is. */
  exportedNameOf(name: string): string {
    const specifier = this.findAll(this.ts.isImportSpecifier).find((one) => one.name.text === name);
    return specifier?.propertyName?.text ?? name;
  }

  uses(name: string): boolean {
    return this.findAll(this.ts.isIdentifier).some(({ text }) => text === name);
  }

  /** A package goes after the other packages, and a file after all. */
  addImport(code: string): void {
    const imports = this.root.statements.filter(this.ts.isImportDeclaration);
    const isRelative = (text: string): boolean => /["']\./.test(text);
    const before =
      imports.findLast((one) => isRelative(code) || !isRelative(one.moduleSpecifier.getText())) ??
      imports.at(-1);
    if (before) this.addAfter(before, code);
    else this.insert(0, this.styled(`${code}\n`, ''));
  }

  /** Removes a name from its import, and the whole import if it has no other. */
  removeImport(name: string): void {
    const specifier = this.findAll(this.ts.isImportSpecifier).find((one) => one.name.text === name);
    if (!specifier) return;
    const { elements, parent: clause } = specifier.parent;
    if (elements.length > 1 || clause.name) return this.removeFrom(elements, [specifier]);
    // The line break before it goes too. The one after it must stay, since a new import may be added there.
    const start = clause.parent.getStart();
    const lineBreak = /\r?\n$/.exec(this.text.slice(0, start))?.[0] ?? '';
    this.edits.push({ start: start - lineBreak.length, end: clause.parent.end, text: '' });
  }

  /** Removes some members of a list that has commas, such as a call's arguments. At least one must stay. */
  removeFrom(list: readonly Ts.Node[], members: readonly Ts.Node[]): void {
    const firstKept = list.findIndex((member) => !members.includes(member));
    if (firstKept > 0)
      this.edits.push({ start: list[0]!.getStart(), end: list[firstKept]!.getStart(), text: '' });
    for (const [at, member] of list.entries())
      if (at > firstKept && members.includes(member))
        this.edits.push({ start: list[at - 1]!.end, end: member.end, text: '' });
  }

  /** Adds a statement below the imports, after an empty line. */
  addAfterImports(code: string): void {
    const last = this.root.statements.findLast(this.ts.isImportDeclaration);
    if (last) this.addAfter(last, `\n${code}`);
    else this.insert(0, this.styled(`${code}\n\n`, ''));
  }

  addAfter(statement: Ts.Node, code: string): void {
    // A comment at the end of the line stays with its statement.
    const rest = /^[ \t]*(?:\/\/[^\r\n]*)?/.exec(this.text.slice(statement.end))![0];
    this.insert(statement.end + rest.length, this.styled(`\n${code}`, this.indentAt(statement.getStart())));
  }

  /** Adds a member to the array under `name`, and makes the array if there is none. False if that would be a guess. */
  addToArray(
    object: Ts.ObjectLiteralExpression,
    name: string,
    code: string,
    defaults: readonly string[] = [],
  ): boolean {
    const value = this.valueOf(name, object);
    if (value) return this.ts.isArrayLiteralExpression(value) && (this.append(value, code), true);
    // What is spread in may have the property, which ours would replace.
    if (object.properties.some(this.ts.isSpreadAssignment)) return false;
    const members = code.includes('\n')
      ? `\n  ${code.replaceAll('\n', '\n  ')},\n`
      : [...defaults, code].join(', ');
    this.append(object, `${this.isJson ? `"${name}"` : name}: [${members}]`);
    return true;
  }

  append(list: List, code: string): void {
    const members = this.ts.isArrayLiteralExpression(list) ? list.elements : list.properties;
    const last = members.at(-1);
    const close = list.end - 1;
    const outer = this.indentAt(list.getStart());
    const lineBreak = /\r?\n[ \t]*$/.exec(this.text.slice(list.getStart(), close))?.[0];
    if (last && !lineBreak) return this.insert(last.end, this.styled(`, ${code}`, outer));
    if (!lineBreak && !code.includes('\n')) return this.insert(close, this.styled(code, outer));

    if (last && !members.hasTrailingComma) this.insert(last.end, ',');
    const comma = (last ? members.hasTrailingComma : !this.isJson) ? ',' : '';
    const line = this.styled(
      `\n${code}${comma}`,
      last ? this.indentAt(last.getStart()) : outer + this.indentUnit,
    );
    this.insert(close - (lineBreak?.length ?? 0), lineBreak ? line : line + this.styled('\n', outer));
  }

  replace(node: Ts.Node, code: string): void {
    const indent = this.indentAt(node.getStart());
    this.edits.push({ start: node.getStart(), end: node.end, text: this.styled(code, indent) });
  }

  /** Adds a member to a list, on the line after `member`. */
  addMemberAfter(member: Ts.Node, code: string): void {
    this.insert(member.end, this.styled(`,\n${code}`, this.indentAt(member.getStart())));
  }

  insert(at: number, text: string): void {
    this.edits.push({ start: at, end: at, text });
  }

  styled(code: string, indent: string): string {
    const [first] = this.isJson ? [] : this.root.statements.filter(this.ts.isImportDeclaration);
    if (first?.moduleSpecifier.getText()[0] === '"') code = code.replaceAll("'", '"');
    if (first && !first.getText().endsWith(';')) code = code.replace(/;$/gm, '');
    const lineEnd = this.text.includes('\r\n') ? '\r\n' : '\n';
    return code.replace(/\n((?: {2})*)(?=(.?))/g, (_, spaces: string, next: string, at: number) =>
      next === '' && at + 1 + spaces.length < code.length
        ? lineEnd
        : lineEnd + indent + this.indentUnit.repeat(spaces.length / 2),
    );
  }

  private get indentUnit(): string {
    return /^(?:\t| {2,})(?=[^\s*])/m.exec(this.text)?.[0] ?? '  ';
  }

  private indentAt(position: number): string {
    return /^[ \t]*/.exec(this.text.slice(this.text.lastIndexOf('\n', position) + 1))![0];
  }
}
