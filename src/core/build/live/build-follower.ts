import { AssetConfigError, messageOf } from '../../messages/errors.js';
import type { Log } from '../../messages/log.js';
import { isInside } from '../../messages/paths.js';
import { Budget } from '../../tasks/budget.js';
import { runInSlices, runToEnd, type Work } from '../../tasks/work.js';
import { describeProblems, fatalProblemsOf, makesBuildUnusable } from '../catalog.js';
import type { SnapshotLoader } from '../snapshot-loader.js';
import type { Problem, Route, Snapshot } from '../snapshot.js';
import { HashHistory } from './hash-history.js';
import { changedAfter, SeenOnDisk, stampAt } from './seen-on-disk.js';

export interface LivePolicy {
  /** For development: no delay, and no build is needed at the start. */
  readonly autoReload: boolean;
  readonly allowsUnknownNames: boolean;
}

/** A file that has not changed for this long is taken to be whole. */
const STILL_MS = 2000;
/** A small build is read in one go, so that the call that noticed the change already gets the new one. */
const FIRST_SLICE_MS = 25;
/** In a folder that never stops changing, we rest four times as long as we read, within these bounds. */
const REST_FACTOR = 4;
const LEAST_REST_MS = 250;
const LONGEST_REST_MS = 5000;

/** Reads the build, at startup and whenever it is told to, and swaps each good one in whole. */
export class BuildFollower {
  snapshot!: Snapshot;
  /** What the last reading met, whether or not its build was good. */
  seen!: SeenOnDisk;
  /** Whether the disk is known to differ from `snapshot`. */
  isBehind: boolean = false;
  /** The reading that is under way. It never rejects. */
  reading?: Promise<void>;
  /** Called with each later build, once its files are still. */
  onNewBuild?: (snapshot: Snapshot) => void;
  history: HashHistory = new HashHistory();
  private readonly rest = new Budget();
  private timer?: NodeJS.Timeout;
  private warned = new Set<string>();
  private isFailing = false;
  private isClosed = false;

  constructor(
    private readonly loader: SnapshotLoader,
    private readonly policy: LivePolicy,
    private readonly log: Log,
  ) {}

  get hasGoodBuild(): boolean {
    return !this.snapshot.isAbsent && !this.snapshot.problems.some(makesBuildUnusable);
  }

  /** Whether the last reading found the server or a project in the root. */
  get isRefused(): boolean {
    return this.isFailing && this.loader.refusal !== undefined;
  }

  /** Throws if the build is unusable. It forgets all that was read before. */
  async start(): Promise<void> {
    const { snapshot } = await runInSlices(this.load());
    if (this.loader.refusal) throw this.loader.refusal;
    const fatal = this.fatalProblemsOf(snapshot);
    const lasting = fatal.filter((problem) => !this.mayWaitFor(problem));
    if (lasting.length > 0) throw new AssetConfigError(describeProblems(lasting));
    this.history = new HashHistory();
    await runInSlices(this.history.record(snapshot, undefined));
    this.snapshot = snapshot;
    this.report(snapshot, fatal);
  }

  noticeChange(): void {
    this.isBehind = true;
    if (this.reading || this.isClosed) return;
    clearTimeout(this.timer);
    if (this.policy.autoReload) return runToEnd(this.follow());
    if (this.rest.debtMs > LEAST_REST_MS) return this.readLater(this.rest.debtMs - LEAST_REST_MS);

    const startedAt = performance.now();
    let isDone = false;
    const finish = (): void => {
      isDone = true;
      this.reading = undefined;
      this.rest.spend(Math.min((performance.now() - startedAt) * REST_FACTOR, LONGEST_REST_MS));
    };
    const reading = runInSlices(this.follow(finish), FIRST_SLICE_MS).catch((error: unknown) =>
      this.log.warn(`The build was not read again: ${messageOf(error)}. The last good build stays in use.`),
    );
    if (!isDone) this.reading = reading;
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  private readLater(ms: number): void {
    if (!this.isClosed) this.timer = setTimeout(() => this.noticeChange(), ms).unref();
  }

  private *load(): Work<{ snapshot: Snapshot; isFresh: (route: Route) => boolean }> {
    const { root, manifestPath } = this.loader.settings;
    const readAt = Date.now();
    const paths = [root, ...this.loader.configPaths].filter((path) => path !== undefined);
    const landmarks = new Map(paths.map((path) => [path, stampAt(path)]));
    const snapshot = yield* this.loader.load();
    this.seen = new SeenOnDisk(root ?? '', snapshot, [...landmarks], readAt);

    // A new version query may be written before its file is.
    const manifest = manifestPath === undefined ? undefined : landmarks.get(manifestPath);
    const hasFreshManifest = manifest !== undefined && changedAfter(manifest, readAt - STILL_MS);
    const isFresh = ({ file, versionQueries }: Route): boolean =>
      changedAfter(file.stamp, readAt - STILL_MS) || (hasFreshManifest && versionQueries !== undefined);
    return { snapshot, isFresh };
  }

  private *follow(finish?: () => void): Work<void> {
    try {
      const { snapshot, isFresh } = yield* this.load();
      const faults = this.faultsOf(snapshot);
      if (faults.length > 0 && !this.hasGoodBuild) this.snapshot = snapshot;
      if (faults.length > 0) this.report(snapshot, faults);
      else if (this.policy.autoReload) this.swapIn(snapshot);
      else yield* this.swapInWithHistory(snapshot, isFresh);
    } finally {
      finish?.();
    }
  }

  private *swapInWithHistory(snapshot: Snapshot, isFresh: (route: Route) => boolean): Work<void> {
    const review = yield* this.history.review(snapshot, isFresh);
    if (review.isFresh) this.readLater(STILL_MS);
    if (review.isOverwriting) return;
    yield* this.history.record(review.snapshot, this.snapshot);
    this.swapIn(review.snapshot);
    if (!review.isFresh && !this.isClosed) this.onNewBuild?.(review.snapshot);
  }

  private swapIn(snapshot: Snapshot): void {
    this.snapshot = snapshot;
    this.isBehind = false;
    this.report(snapshot, []);
  }

  /** Why a later build cannot take the place of the current one. */
  private faultsOf(next: Snapshot): readonly Problem[] {
    if (!this.hasGoodBuild) return this.fatalProblemsOf(next);
    // A bundler empties its folder before it writes, so a build that has been there is about to come back.
    if (next.isAbsent) return next.problems;
    const isNew = (problem: Problem): boolean =>
      !this.snapshot.problems.some(({ message }) => message === problem.message);
    const halfWritten = next.problems.filter((problem) => problem.kind === 'incomplete' && isNew(problem));
    return [...this.fatalProblemsOf(next), ...halfWritten];
  }

  private fatalProblemsOf(snapshot: Snapshot): Problem[] {
    return fatalProblemsOf(snapshot, this.policy.allowsUnknownNames || this.policy.autoReload);
  }

  /** In development the next build may mend a problem, though not one of a package or of a bundle file outside the root. */
  private mayWaitFor({ kind }: Problem): boolean {
    const { root, bundleConfigPath } = this.loader.settings;
    if (!this.policy.autoReload || kind === 'broken-package') return false;
    if (kind !== 'broken-bundle') return true;
    return root !== undefined && bundleConfigPath !== undefined && isInside(root, bundleConfigPath);
  }

  /** Each warning is logged once, and so is each spell without a good build on disk. */
  private report({ problems }: Snapshot, faults: readonly Problem[]): void {
    if (faults.length === 0) {
      for (const { message } of problems) if (!this.warned.has(message)) this.log.warn(message);
      this.warned = new Set(problems.map(({ message }) => message));
    } else if (!this.isFailing) {
      const outcome = this.hasGoodBuild ? 'The last good build stays in use.' : 'Waiting for the build.';
      this.log.warn(`${describeProblems(faults)} ${outcome}`);
    }
    this.isFailing = faults.length > 0;
  }
}
