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
  /** What production gets beside `package.json` and the packages, before and after. Left out, it gets every file. */
  deployed?: string[];

  /** The URLs whose answers must stay, each with the status that a stranger gets before `nest add`. */
  urls?: Record<string, number>;
  /** The same for a visitor who has signed in, if the app has such visitors. */
  memberUrls?: Record<string, number>;
  /** A route that stores a file. It gets a POST after each start. */
  uploadUrl?: string;
  /** The route of `SettingsController`, where it is not `/settings`, or `null` if the app has none. */
  settingsUrl?: string | null;
  /** What that route reports. Left out, it reports nothing, and so no `NODE_ENV`. */
  settings?: Record<Mode, object>;

  /** Where `nest add` runs, if not in the top folder. */
  nestFolder?: string;
  flags?: string;
  /** The folders that the flags ask to serve. No other file may reach a visitor who could not fetch it before. */
  publishes?: string[];
  /** The command must change nothing, and print this. Without it, the command must set the app up. */
  unchanged?: RegExp;
  /** The same, for a first try with no flags. */
  unchangedWithoutFlags?: RegExp;
  /** The same, for a first try in the top folder of a workspace. */
  unchangedAtTop?: RegExp;
  /** The command may print lines in place of a change. They are then applied, and must do as well. */
  mayPrint?: boolean;
  /** A last check of an app that must stay unchanged. */
  afterwards?(checkout): Promise<void>;
  /** What must work once the app is set up. */
  gains?: Gain[];
  /** Files that the command must not change. */
  untouched?: string[];
  /** Scripts of the top folder that it must not change. */
  untouchedScripts?: string[];
  neverPrints?: RegExp;
}
