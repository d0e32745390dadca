import type * as Ts from 'typescript';
import { applyEdits, type Edit } from '../core/text/edits.js';

type List = Ts.ArrayLiteralExpression | Ts.ObjectLiteralExpression;

const STRING = /(["'`])(?:\\.|(?!\1)[^\\\n])*\1/g;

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
    this.root = ts.createSourceFile(path, text, ts.ScriptTarget.Latest, true);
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

  /** What the file imports or requires. */
  get specifiers(): string[] {
    return this.ts.preProcessFile(this.text, true, true).importedFiles.map(({ fileName }) => fileName);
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

  /** For the name of a constant that the file declares once, its value. Any other node is returned as it is. */
  resolve(node: Ts.Node): Ts.Node {
    const name = this.ts.isShorthandPropertyAssignment(node) ? node.name : node;
    if (!this.ts.isIdentifier(name)) return node;
    const [declaration, other] = this.findAll(this.ts.isVariableDeclaration).filter(
      (one) => one.name.getText() === name.text,
    );
    const isConstant = declaration && !other && declaration.parent.flags & this.ts.NodeFlags.Const;
    return (isConstant ? declaration.initializer : undefined) ?? node;
  }

  /** The text of a string literal, or of a variable that holds one. */
  stringOf(node: Ts.Node | undefined): string | undefined {
    const value = node && this.resolve(node);
    return value && this.ts.isStringLiteralLike(value) ? value.text : undefined;
  }

  /** An object literal, or the one that a constant holds. Unset if a spread may hide some of its properties. */
  objectOf(node: Ts.Node | undefined): Ts.ObjectLiteralExpression | undefined {
    const value = node && this.resolve(node);
    const isObject = value && this.ts.isObjectLiteralExpression(value);
    return isObject && !value.properties.some(this.ts.isSpreadAssignment) ? value : undefined;
  }

  /** The first object of the file, which in JSON is the whole of it. */
  get topObject(): Ts.ObjectLiteralExpression | undefined {
    return this.findAll(this.ts.isObjectLiteralExpression)[0];
  }

  objectWith(key: string): Ts.ObjectLiteralExpression | undefined {
    return this.findAll(this.ts.isObjectLiteralExpression).find((object) => this.valueOf(key, object));
  }

  keyOf(property: Ts.ObjectLiteralElementLike): string {
    return property.name?.getText().replace(/^["']|["']$/g, '') ?? '';
  }

  valueOf(name: string, object: Ts.ObjectLiteralExpression | undefined): Ts.Node | undefined {
    const property = object?.properties.find((one) => this.keyOf(one) === name);
    return property && this.ts.isPropertyAssignment(property) ? property.initializer : property;
  }

  /** The specifier that a name is imported from. */
  importOf(name: string): string | undefined {
    return /["'](.*)["']/.exec(this.importLineOf(name) ?? '')?.[1];
  }

  /** The statement that imports a name, without the other names that it imports. */
  importLineOf(name: string): string | undefined {
    const { ts } = this;
    for (const statement of this.root.statements) {
      if (ts.isImportEqualsDeclaration(statement) && statement.name.text === name) return statement.getText();
      if (!ts.isImportDeclaration(statement) || !statement.importClause) continue;
      const found = this.findAll(ts.isIdentifier, statement.importClause).find(
        (one) => one.text === name && (one.parent as Ts.NamedDeclaration).name === one,
      );
      if (!found) continue;
      const binding = ts.isImportClause(found.parent) ? name : found.parent.getText();
      const from = quote((statement.moduleSpecifier as Ts.StringLiteral).text);
      return `import ${ts.isImportSpecifier(found.parent) ? `{ ${binding} }` : binding} from ${from};`;
    }
    return undefined;
  }

  private declares(name: string): boolean {
    const variables = this.findAll(this.ts.isVariableDeclaration);
    return this.importOf(name) !== undefined || variables.some((one) => one.name.getText() === name);
  }

  uses(name: string): boolean {
    return this.findAll(this.ts.isIdentifier).some(({ text }) => text === name);
  }

  /** Leaves out each line whose name the file has already. A package goes after the other packages, and a file after all. */
  addImports(lines: readonly string[]): void {
    const imports = this.root.statements.filter(this.ts.isImportDeclaration);
    const isRelative = (text: string): boolean => /["']\./.test(text);
    for (const line of new Set(lines)) {
      const name = line
        .split(/ (?:from|=) /)[0]!
        .match(/[\w$]+/g)!
        .at(-1)!;
      if (this.declares(name)) continue;
      const before = imports.findLast(
        (one) => isRelative(line) || !isRelative(one.moduleSpecifier.getText()),
      );
      this.addAfter(before ?? imports.at(-1) ?? this.root.statements[0]!, line);
    }
  }

  /** Removes what is imported from `specifier` and is not used after the edits so far. */
  removeUnusedImports(specifier: string): void {
    const names = this.findAll(this.ts.isIdentifier, new SourceFile(this.ts, this.path, this.result).root);
    for (const list of this.findAll(this.ts.isNamedImports)) {
      const statement = list.parent.parent;
      if (statement.moduleSpecifier.getText().slice(1, -1) !== specifier) continue;
      const used = list.elements.filter(
        ({ name }) => names.filter(({ text }) => text === name.text).length > 1,
      );
      if (used.length === list.elements.length) continue;
      // The line break before it goes too. The one after it must stay, since a new import may be added there.
      const start = this.text.slice(0, statement.getStart()).replace(/\r?\n$/, '').length;
      if (used.length === 0) this.edits.push({ start, end: statement.end, text: '' });
      else this.replace(list, `{ ${used.map((one) => one.getText()).join(', ')} }`);
    }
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
    if (value) {
      const list = this.resolve(value);
      if (this.ts.isArrayLiteralExpression(list)) this.append(list, code);
      return this.ts.isArrayLiteralExpression(list);
    }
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
    this.edits.push(this.editOf(node, code));
  }

  editOf(node: Ts.Node, code: string): Edit {
    return { start: node.getStart(), end: node.end, text: this.styled(code, this.indentAt(node.getStart())) };
  }

  /** The node's text after some edits inside it, indented as the code that this class is given. */
  codeOf(node: Ts.Node, edits: readonly Edit[] = []): string {
    const offset = node.getStart();
    const inside = edits.map(({ start, end, text }) => ({ start: start - offset, end: end - offset, text }));
    const outer = this.indentAt(offset);
    return applyEdits(
      node.getText(),
      inside.sort((a, b) => a.start - b.start),
    ).replace(
      /\r?\n([ \t]*)/g,
      (_, indent: string) => `\n${indent.replace(outer, '').replaceAll(this.indentUnit, '  ')}`,
    );
  }

  insert(at: number, text: string): void {
    this.edits.push({ start: at, end: at, text });
  }

  styled(code: string, indent: string): string {
    const [first] = this.isJson ? [] : this.root.statements.filter(this.ts.isImportDeclaration);
    if (first?.moduleSpecifier.getText()[0] === '"')
      code = code.replace(STRING, (literal) =>
        /^'[^"]*'$/.test(literal) ? `"${literal.slice(1, -1)}"` : literal,
      );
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
