import type { Snapshot } from '../../core/build/snapshot.js';
import type { Log } from '../../core/messages/log.js';
import { within } from '../../core/tasks/concurrency.js';
import { BuildKeeper } from './build-keeper.js';
import type { Retention } from './prune/retention.js';
import { LocalBuild } from './publish/local-build.js';
import { ArchiveReader } from './read/archive-reader.js';
import { ArchivedBuilds } from './read/archived-builds.js';
import { ObjectReader } from './read/object-reader.js';
import { ScopedStore } from './scoped-store.js';
import type { AssetStore } from './stores/asset-store.js';

export interface ArchivePolicy extends Retention {
  readonly store: AssetStore;
}

/** Startup waits for the publish while it makes progress, up to a limit. */
const STARTUP_SILENCE_MS = 5000;
const STARTUP_LIMIT_MS = 60_000;
const CLOSE_TIMEOUT_MS = 1500;

/** Keeps the running build in the store, from startup through each rebuild, and records the shutdown. */
export class Archive {
  readonly reader: ArchiveReader;
  private readonly store: ScopedStore;
  private readonly archived: ArchivedBuilds;
  private keeper?: BuildKeeper;
  /** Resolves once each replaced build is marked as stopped, and the latest has started. */
  private handover: Promise<void> = Promise.resolve();
  private isServing = false;
  private isClosed = false;

  constructor(
    private readonly policy: ArchivePolicy,
    scope: string,
    build: LocalBuild | undefined,
    private readonly log: Log,
  ) {
    this.store = new ScopedStore(policy.store, scope);
    this.archived = new ArchivedBuilds(this.store, log);
    this.reader = new ArchiveReader(new ObjectReader(this.store), this.archived);
    this.keeper = build && this.keeperOf(build);
  }

  /** Never rejects: a store in trouble must not keep the app from serving the running build. */
  async start(): Promise<void> {
    const { keeper } = this;
    const startedAt = performance.now();
    keeper?.start();
    while (keeper?.publishing) {
      const activeAt = Math.max(this.store.calls.answeredAt ?? startedAt, keeper.publisher.hashedAt);
      const silentAt = activeAt + STARTUP_SILENCE_MS;
      const limitAt = startedAt + STARTUP_LIMIT_MS;
      const patienceMs = Math.min(silentAt, limitAt) - performance.now();
      if (patienceMs <= 0) {
        const cause =
          silentAt < limitAt ? "The archive's store is slow to answer" : 'The build takes long to publish';
        this.log.warn(
          `${cause}. The app starts now, and publishing goes on in the background. ` +
            'Publish a large build ahead of its deploy, with "nestjs-assets archive publish".',
        );
        return;
      }
      await within(patienceMs, keeper.publishing, 'Publishing').catch(() => undefined);
    }
  }

  /** Publishes a new build in the background, in place of the one that ran until now. */
  follow(snapshot: Snapshot): void {
    if (snapshot.isAbsent || this.isClosed) return;
    const build = new LocalBuild(snapshot);
    const replaced = this.keeper;
    if (replaced?.publisher.build.id === build.id) return replaced.readFrom(build);
    const keeper = (this.keeper = this.keeperOf(build));
    replaced?.abort();
    // Builds take turns, so one that is replaced while it waits costs no call to the store.
    this.handover = this.handover.then(async () => {
      await replaced?.whenIdle();
      await replaced?.publisher.stopHeartbeat();
      keeper.start();
    });
  }

  /** Reads the other builds' indexes ahead of the requests that will need them. */
  prepareToServe(): void {
    this.isServing = true;
    // A request that needs an index reads it again, and reports the error then.
    this.archived.load().catch(() => undefined);
  }

  /** Resolves once the publishing and pruning that are under way have ended. */
  async whenIdle(): Promise<void> {
    await this.handover;
    await this.keeper?.whenIdle();
  }

  async close(): Promise<void> {
    const { keeper } = this;
    this.isClosed = true;
    keeper?.abort();
    await within(CLOSE_TIMEOUT_MS, this.whenIdle(), 'Closing').catch(() => undefined);
    if (keeper && !keeper.publishing)
      await within(CLOSE_TIMEOUT_MS, keeper.publisher.stopHeartbeat(), 'Closing').catch(() => undefined);
    this.store.calls.close();
  }

  private keeperOf(build: LocalBuild): BuildKeeper {
    return new BuildKeeper(this.store, this.archived, build, this.policy, () => this.isServing, this.log);
  }
}
