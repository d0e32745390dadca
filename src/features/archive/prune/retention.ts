// This file is apart from the pruner so that the options can use it without loading the archive.

export interface Retention {
  readonly keepBuilds: number;
  readonly keepDays: number;
}

export const DEFAULT_RETENTION: Retention = { keepBuilds: 5, keepDays: 7 };
