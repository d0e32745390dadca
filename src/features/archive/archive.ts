import { messageOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import { within } from '../../core/tasks/concurrency.js';
import type { PublishableBuild } from './publish/local-build.js';
import { expiredBuilds, Pruner } from './prune/pruner.js';
import type { Retention } from './prune/retention.js';
import { Publisher, RECENT_BUILDS } from './publish/publisher.js';
import { ArchiveReader } from './read/archive-reader.js';
import { ArchivedBuilds } from './read/archived-builds.js';
import { ScopedStore } from './scoped-store.js';
import type { AssetStore } from './stores/asset-store.js';
import { isFull, isRefusal } from './stores/store-calls.js';
import { type Survey, usageByBuild } from './survey.js';

export interface ArchivePolicy extends Retention {
  readonly store: AssetStore;
}

/** Startup waits for the publish while the store keeps answering, up to a limit. */
const STARTUP_SILENCE_MS = 5000;
const STARTUP_LIMIT_MS = 60_000;
const CLOSE_TIMEOUT_MS = 1500;
const HEARTBEAT_MS = 2 * 60_000;
/** A round checks that the build is still published, and prunes. It costs three listings, where a heartbeat is one write. */
const HEARTBEATS_PER_ROUND = 4;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
const IF_IT_LASTS = "It is tried again. If this lasts, check the store and the app's permissions there.";

/** Publishes the running build at startup, keeps its heartbeat going, prunes old builds, and records the shutdown. */
export class Archive {
  readonly reader: ArchiveReader;
  private readonly store: ScopedStore;
  private readonly archived: ArchivedBuilds;
  private readonly publisher: Publisher;
  private readonly pruner: Pruner;
  private readonly closing = new AbortController();
  private publishing?: Promise<void>;
  private maintaining?: Promise<void>;
  private timer?: NodeJS.Timeout;
  private heartbeatCount = 0;
  private retry?: NodeJS.Timeout;
  private retryMs = FIRST_RETRY_MS;
  private isServing = false;
  private hasCheckedStore = false;
  private lastWarning = '';

  constructor(
    policy: ArchivePolicy,
    scope: string,
    private readonly build: PublishableBuild,
    private readonly log: Log,
  ) {
    this.store = new ScopedStore(policy.store, scope);
    this.archived = new ArchivedBuilds(this.store, log);
    this.reader = new ArchiveReader(this.store, this.archived);
    this.publisher = new Publisher(this.store, build, this.archived, this.closing.signal);
    const spared = { id: build.id, objects: this.publisher.objects };
    this.pruner = new Pruner(this.store, (survey) => expiredBuilds(survey, policy), this.archived, spared);
  }

  /** Never rejects: a store in trouble must not keep the app from serving the running build. */
  async start(): Promise<void> {
    this.timer = setInterval(() => this.beat(), HEARTBEAT_MS).unref();
    const startedAt = performance.now();
    this.beginRound();
    while (this.publishing) {
      const silentAt = (this.store.calls.answeredAt ?? startedAt) + STARTUP_SILENCE_MS;
      const patienceMs = Math.min(silentAt, startedAt + STARTUP_LIMIT_MS) - performance.now();
      if (patienceMs <= 0) {
        this.log.warn(
          "The archive's store is slow to answer. The app starts now, and publishing goes on in the background. " +
            'Publish a large build ahead of its deploy, with "nestjs-assets archive publish".',
        );
        return;
      }
      await within(patienceMs, this.publishing, 'Publishing').catch(() => undefined);
    }
  }

  /** Reads the other builds' indexes ahead of the requests that will need them. */
  prepareToServe(): void {
    this.isServing = true;
    // A request that needs an index reads it again, and reports the error then.
    this.archived.load().catch(() => undefined);
  }

  /** Resolves once the publishing and pruning that are under way have ended. */
  async whenIdle(): Promise<void> {
    await this.publishing;
    await this.maintaining;
  }

  async close(): Promise<void> {
    this.closing.abort();
    clearInterval(this.timer);
    clearTimeout(this.retry);
    await within(CLOSE_TIMEOUT_MS, this.whenIdle(), 'Closing').catch(() => undefined);
    if (!this.publishing)
      await within(CLOSE_TIMEOUT_MS, this.stopHeartbeat(), 'Closing').catch(() => undefined);
    this.store.calls.close();
  }

  private beat(): void {
    const { heartbeat, isListed } = this.publisher;
    const isDue =
      ++this.heartbeatCount % HEARTBEATS_PER_ROUND === 0 ||
      !isListed ||
      !heartbeat.isUnbrokenSince(heartbeat.term);
    if (isDue && !this.publishing) this.beginRound();
    // The next round reports any error of the store.
    else heartbeat.renew().catch(() => undefined);
  }

  private beginRound(): void {
    clearTimeout(this.retry);
    this.publishing ??= this.publish().finally(() => (this.publishing = undefined));
  }

  private async publish(): Promise<void> {
    try {
      const survey = await this.publisher.publish().catch((error: unknown) => this.publishAgainAfter(error));
      this.retryMs = FIRST_RETRY_MS;
      if (!this.hasCheckedStore) this.archived.warnOfConflicts(this.build.files);
      this.maintaining ??= this.maintain(survey).finally(() => (this.maintaining = undefined));
    } catch (error) {
      if (this.closing.signal.aborted) return;
      this.warn(
        `The build is not in the archive yet: ${messageOf(error)}. This instance serves it, and will try again.`,
      );
      // Pruners delete no object while an unpublished build has a heartbeat, so stop it until the next try.
      if (!this.publisher.isListed) await this.stopHeartbeat();
      if (this.closing.signal.aborted) return;
      this.retry = setTimeout(() => this.beginRound(), this.retryMs).unref();
      this.retryMs = Math.min(this.retryMs * 2, LONGEST_RETRY_MS);
    }
  }

  /** Tries once more, after making room in a full store. A store that is unreachable or refuses us is not asked again. */
  private async publishAgainAfter(error: unknown): Promise<Survey> {
    const isUnusable = this.store.calls.answeredAt === undefined || isRefusal(error);
    if (this.closing.signal.aborted || (isUnusable && !isFull(error))) throw error;
    if (isFull(error)) await this.pruner.run({ thorough: true });
    return this.publisher.publish();
  }

  /** The background work after a publish: reading the other builds, and pruning. */
  private async maintain(survey: Survey): Promise<void> {
    try {
      if (!this.hasCheckedStore) await this.checkStoreAfterStartup(survey);
      else if (this.isServing) await this.archived.load();
    } catch (error) {
      if (!this.closing.signal.aborted)
        this.warn(`The archive was read incompletely: ${messageOf(error)}. ${IF_IT_LASTS}`);
    }
    try {
      await this.pruner.run({ survey });
      this.lastWarning = '';
    } catch (error) {
      if (!this.closing.signal.aborted)
        this.warn(`The archive was not pruned: ${messageOf(error)}. ${IF_IT_LASTS}`);
    }
  }

  private async checkStoreAfterStartup(survey: Survey): Promise<void> {
    const { archived, publisher, build } = this;
    const others = survey.beats.filter(({ instance }) => instance !== publisher.heartbeat.instance);
    const isAlone = !usageByBuild(others, survey.time).get(build.id)?.running;
    // The check lists every object, so of many instances only the uploader makes it, or one that runs alone.
    if (publisher.uploaded.index || isAlone) await publisher.restoreMissingObjects();
    await archived.load(
      publisher.uploaded.index || this.isServing ? archived.listed : archived.listed.slice(0, RECENT_BUILDS),
    );
    archived.warnOfConflicts(build.files);
    this.hasCheckedStore = true;
  }

  private stopHeartbeat(): Promise<void> {
    return this.publisher.heartbeat.stop(this.publisher.isListed);
  }

  private warn(message: string): void {
    if (message !== this.lastWarning) this.log.warn(message);
    this.lastWarning = message;
  }
}
