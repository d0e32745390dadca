export interface Log {
  warn(message: string): void;
}

export interface AppLog extends Log {
  /** For an error in the user's own code. */
  error(message: string, stack?: string): void;
  /** For information that needs no action. */
  log?(message: string): void;
}

const MAX_DISTINCT_WARNINGS = 1000;

/** Logs each warning once. It stops after many distinct warnings, since a visitor's URL may be part of their text. */
export function withoutRepeats(log: Log): Log {
  const logged = new Set<string>();
  return {
    warn(message: string): void {
      if (logged.has(message) || logged.size >= MAX_DISTINCT_WARNINGS) return;
      logged.add(message);
      log.warn(message);
    },
  };
}
