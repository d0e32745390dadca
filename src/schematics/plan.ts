import type { Project } from './project.js';
import { SourceFile } from './source-file.js';

export interface Step {
  /** Completes "To …", as in "register AssetsModule". */
  readonly purpose: string;
  /** The lines that the user can add in our place. */
  readonly byHand: string;
}

export interface Logger {
  info(message: string): void;
  warn(message: string): void;
}

/**
 * All that the command means to do. It is carried out whole, or not at all: one obstacle is enough to leave every
 * file as it is, since half of a set-up can break an app that worked.
 */
export class Plan {
  needsInstall = false;
  private readonly steps: (Step & { readonly path: string })[] = [];
  private readonly obstacles = new Set<string>();
  private readonly notes = new Set<string>();

  constructor(private readonly project: Project) {}

  get isSafe(): boolean {
    return this.obstacles.size === 0;
  }

  /** Records a reason why the plan must not be carried out, together with what the user can do about it. */
  refuse(reason: string): void {
    this.obstacles.add(reason);
  }

  /** Records something that the user should know or do after the change. */
  note(message: string): void {
    this.notes.add(message);
  }

  /** `change` gives false if it cannot edit the file without a guess. */
  edit(path: string, step: Step, change: (file: SourceFile) => boolean): void {
    const file = this.project.parse(path);
    if (file && change(file) && !new SourceFile(file.ts, path, file.result).isBroken)
      return this.write(path, file.result, step);
    this.steps.push({ ...step, path });
    this.refuse(`${path} is missing, or is written in a way that this command cannot edit safely.`);
  }

  /** Never replaces a file. */
  create(path: string, content: string | Buffer, purpose: string): void {
    const byHand = typeof content === 'string' ? content.trimEnd() : '(an image of your own)';
    if (this.project.read(path) === undefined) this.write(path, content, { purpose, byHand });
  }

  write(path: string, content: string | Buffer, step: Step): void {
    const before = this.project.read(path);
    if (before === content) return;
    // Decoding has put this character in place of each byte that is not UTF-8.
    if (before?.includes('\uFFFD'))
      this.refuse(`${path} is not in UTF-8, so an edit would damage its text. Save it as UTF-8.`);
    this.project.draft(path, content);
    this.steps.push({ ...step, path });
  }

  carryOut(logger: Logger, summary: string, nextCommand: string): void {
    this.project.save();
    const changes = new Set(this.steps.map(({ path, purpose }) => `  ${path}: to ${purpose}`));
    logger.info([summary, ...changes, `Then run: ${nextCommand}`].join('\n'));
    for (const message of this.notes) logger.warn(message);
  }

  explainRefusal(logger: Logger): void {
    const reasons = [...this.obstacles].map((reason) => `- ${reason}`).join('\n');
    logger.warn(`Nothing was changed, because the set-up could harm this project:\n${reasons}`);
    if (this.steps.length === 0) return;
    const lines = this.steps.map(
      ({ path, purpose, byHand }) => `In ${path}, to ${purpose}:\n${byHand.replace(/^(?=.)/gm, '    ')}`,
    );
    logger.warn(
      `Deal with that and run the command again, or add these lines by hand.\n\n${lines.join('\n\n')}`,
    );
  }
}
