import type { Progress } from '../core/build/snapshot-loader.js';

/** A mistake in how the command was called. */
export class UsageError extends Error {}

export interface Flag {
  /** The name of its value in the help, such as `dir` in `--root <dir>`. A flag without one is a switch. */
  readonly value?: string;
  readonly repeats?: boolean;
  readonly help: string;
}

/** The arguments that a command was called with. */
export interface Invocation {
  readonly operands: readonly string[];
  text(flag: string): string | undefined;
  texts(flag: string): string[] | undefined;
  number(flag: string): number | undefined;
  has(flag: string): boolean;
  progress(label: string, inLogs?: boolean): Progress;
}

export interface Outcome {
  /** What is printed with `--json`, in place of `lines`. */
  readonly data: object;
  readonly lines: readonly string[];
  readonly failed?: boolean;
}

export interface Command {
  readonly name: string;
  readonly operands: readonly string[];
  readonly summary: string;
  readonly flags: Readonly<Record<string, Flag>>;
  run(invocation: Invocation): Promise<Outcome>;
}
