export interface Log {
  warn(message: string): void;
}

export interface AppLog extends Log {
  /** For an error in the user's own code. */
  error(message: string, stack?: string): void;
  /** For what is worth knowing, and no error. */
  log?(message: string): void;
}

const MOST_REMEMBERED = 1000;

/** Drops repeats. It falls silent after many distinct messages, since their text may come from users. */
export function withoutRepeats(log: Log): Log {
  const said = new Set<string>();
  return {
    warn(message: string): void {
      if (said.has(message) || said.size >= MOST_REMEMBERED) return;
      said.add(message);
      log.warn(message);
    },
  };
}
