export type Mode = 'development' | 'production';

/** A check of the running app, in either mode or both. */
export interface Gain {
  /** What the user changes to make use of the gain: a file, a text in it, and the replacement. */
  edit?: [file: string, from: string, to: string];
  development?(port: number): Promise<void>;
  production?(port: number): Promise<void>;
}

/** An app that works without the library. Each file of `../apps` describes one. */
export interface ExistingApp {
  name: string;
  /** The files in git. An object is written as JSON. */
  files: Record<string, string | object>;
  /** The files that git ignores, and that each developer writes for themselves. */
  localFiles?: Record<string, string>;
  /** With pnpm, the app gets an install of its own. */
  manager?: 'pnpm';
  /** The scripts of the top folder, where they are not `start:dev`, `build` and `start:prod`. */
  scripts?: { development?: string; build?: string; production?: string };

  /** The URLs whose answers must stay, each with the status that it has before `nest add`. */
  urls: Record<string, number>;
  /** The route of `SettingsController`, where it is not `/settings`. */
  settingsUrl?: string;
  /** What that route reports. Left out, it reports nothing, and so no `NODE_ENV`. */
  settings?: Record<Mode, object>;
  /** What works already, before `nest add`. */
  has?: Gain;

  /** Where `nest add` runs, if not in the top folder. */
  nestFolder?: string;
  flags?: string;
  /** The command must change nothing, and print this reason. Without it, the command must set the app up. */
  unchanged?: RegExp;
  /** The same, for a first try in the top folder of a workspace. */
  unchangedAtTop?: RegExp;
  /** What must work once the app is set up. */
  gains?: Gain[];
  /** Files that the command must not change. */
  untouched?: string[];
  /** Scripts of the top folder that it must not change. */
  untouchedScripts?: string[];
  neverPrints?: RegExp;
}
