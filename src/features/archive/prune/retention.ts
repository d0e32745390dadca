export interface Retention {
  readonly keepBuilds: number;
  readonly keepDays: number;
}

export const DEFAULT_RETENTION: Retention = { keepBuilds: 5, keepDays: 7 };
