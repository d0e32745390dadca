import { patchOf } from './patch.js';
import type { Project } from './project.js';
import { SourceFile } from './source-file.js';

export interface Logger {
  info(message: string): void;
  warn(message: string): void;
}

/**
 * All that the command means to do. It is carried out whole, or not at all: one obstacle is enough to leave every
 * file as it is, since half of a set-up can break an app that worked. A `purpose` completes "To …".
 */
export class Plan {
  needsInstall = false;
  /** The command that shows the result. */
  nextCommand?: string;
  private readonly summary = new Set<string>();
  private readonly steps = new Set<string>();
  private readonly obstacles = new Set<string>();
  private readonly notes = new Set<string>();

  constructor(private readonly project: Project) {}

  get isSafe(): boolean {
    return this.obstacles.size === 0;
  }

  /** Records what the app gains. */
  say(sentence: string): void {
    this.summary.add(sentence);
  }

  /** Records a reason why the plan must not be carried out, together with what the user can do about it. */
  refuse(reason: string): void {
    this.obstacles.add(reason);
  }

  /** Records something that the user should know or do after the change. */
  note(message: string): void {
    this.notes.add(message);
  }

  /** `change` gives false if it cannot edit the file without a guess. The user then gets `byHand` to add. */
  edit(path: string, purpose: string, byHand: string, change: (file: SourceFile) => boolean): void {
    const file = this.project.parse(path);
    if (file && change(file) && !new SourceFile(file.ts, path, file.result).isBroken)
      return this.write(path, file.result, purpose);
    this.refuse(
      `${path} is missing, or is written in a way that this command cannot edit safely. To ${purpose}, add:\n${byHand.replace(/^(?=.)/gm, '    ')}`,
    );
  }

  /** Never replaces a file. */
  create(path: string, content: string | Buffer, purpose: string): void {
    if (!this.project.has(path)) this.write(path, content, purpose);
  }

  write(path: string, content: string | Buffer, purpose: string): void {
    const before = this.project.read(path);
    if (before === content) return;
    // Decoding has put this character in place of each byte that is not UTF-8.
    if (before?.includes('\uFFFD'))
      this.refuse(`${path} is not in UTF-8, so an edit would damage its text. Save it as UTF-8.`);
    this.project.drafts.set(path, content);
    this.steps.add(`  ${path}: to ${purpose}`);
  }

  carryOut(logger: Logger): void {
    this.project.save();
    const next = this.nextCommand ? [`Then run: ${this.nextCommand}`] : [];
    logger.info([...this.summary, ...this.steps, ...next].join('\n'));
    for (const message of this.notes) logger.warn(message);
  }

  /** The lines to add are the plan's own drafts, so they are as complete as a change that the command makes. */
  explainRefusal(logger: Logger): void {
    logger.warn(['Nothing was changed.', ...this.obstacles].join('\n- '));
    const patches = [...this.project.drafts].map(([path, content]) =>
      typeof content === 'string' ? patchOf(path, this.project.readSaved(path), content) : '',
    );
    if (patches.length > 0)
      logger.warn(`To go ahead, make these changes by hand or with "git apply":\n\n${patches.join('')}`);
  }
}
