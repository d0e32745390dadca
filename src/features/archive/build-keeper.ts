import { ContentGoneError } from '../../core/files/content.js';
import { messageOf } from '../../core/messages/errors.js';
import type { Log } from '../../core/messages/log.js';
import { expiredBuilds, Pruner } from './prune/pruner.js';
import type { Retention } from './prune/retention.js';
import type { LocalBuild } from './publish/local-build.js';
import { Publisher, RECENT_BUILDS } from './publish/publisher.js';
import type { ArchivedBuilds } from './read/archived-builds.js';
import type { ScopedStore } from './scoped-store.js';
import { isFull, isRefusal } from './stores/store-calls.js';
import { type Survey, usageByBuild } from './survey.js';

const HEARTBEAT_MS = 2 * 60_000;
/** A round checks that the build is still published, and prunes. It costs three listings, where a heartbeat is one write. */
const HEARTBEATS_PER_ROUND = 4;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;
const IF_IT_LASTS = "It is tried again. If this lasts, check the store and the app's permissions there.";

/** Publishes one build, and while it runs keeps its heartbeat going and prunes old builds. */
export class BuildKeeper {
  readonly publisher: Publisher;
  publishing?: Promise<void>;
  private readonly pruner: Pruner;
  private readonly closing = new AbortController();
  private maintaining?: Promise<void>;
  private timer?: NodeJS.Timeout;
  private heartbeatCount = 0;
  private retry?: NodeJS.Timeout;
  private retryMs = FIRST_RETRY_MS;
  private hasCheckedStore = false;
  /** Set when a file left the disk before its upload. Trying again is of no use until the folder has been read again. */
  private hasLostFiles = false;
  private lastWarning = '';

  constructor(
    private readonly store: ScopedStore,
    private readonly archived: ArchivedBuilds,
    build: LocalBuild,
    retention: Retention,
    private readonly isServing: () => boolean,
    private readonly log: Log,
  ) {
    this.publisher = new Publisher(store, build, archived, this.closing.signal);
    const spared = { id: build.id, objects: this.publisher.objects };
    this.pruner = new Pruner(store, (survey) => expiredBuilds(survey, retention), archived, spared);
  }

  start(): void {
    if (this.closing.signal.aborted) return;
    this.timer = setInterval(() => this.beat(), HEARTBEAT_MS).unref();
    this.beginRound();
  }

  /** Takes a later reading of the same build, whose files may lie elsewhere or have come back. */
  readFrom(build: LocalBuild): void {
    this.publisher.build = build;
    if (this.hasLostFiles) this.retryLater();
    this.hasLostFiles = false;
  }

  /** Starts no more work. What is under way ends without a warning. */
  abort(): void {
    this.closing.abort();
    clearInterval(this.timer);
    clearTimeout(this.retry);
  }

  async whenIdle(): Promise<void> {
    await this.publishing;
    await this.maintaining;
  }

  private beat(): void {
    const { heartbeat, isListed } = this.publisher;
    if (this.hasLostFiles && !isListed) return;
    const isDue =
      ++this.heartbeatCount % HEARTBEATS_PER_ROUND === 0 ||
      !isListed ||
      !heartbeat.isUnbrokenSince(heartbeat.term);
    if (isDue && !this.publishing && !this.hasLostFiles) this.beginRound();
    // The next round reports any error of the store.
    else heartbeat.renew().catch(() => undefined);
  }

  private beginRound(): void {
    clearTimeout(this.retry);
    this.publishing ??= this.publish().finally(() => (this.publishing = undefined));
  }

  private async publish(): Promise<void> {
    const { publisher } = this;
    const { build } = publisher;
    try {
      const survey = await publisher.publish().catch((error: unknown) => this.publishAgainAfter(error));
      this.retryMs = FIRST_RETRY_MS;
      if (!this.hasCheckedStore) this.archived.warnOfConflicts(publisher.build.files);
      this.maintaining ??= this.maintain(survey).finally(() => (this.maintaining = undefined));
    } catch (error) {
      if (this.closing.signal.aborted) return;
      const isGone = error instanceof ContentGoneError;
      if (!isGone) {
        this.warn(
          `The build is not in the archive yet: ${messageOf(error)}. This instance serves it, and will try again.`,
        );
      }
      // Pruners delete no object while an unpublished build has a heartbeat, so stop it until the next try.
      if (!publisher.isListed) await publisher.stopHeartbeat();
      this.hasLostFiles = isGone && build === publisher.build;
      if (!this.hasLostFiles) this.retryLater();
    }
  }

  private retryLater(): void {
    if (this.closing.signal.aborted) return;
    this.retry = setTimeout(() => this.beginRound(), this.retryMs).unref();
    this.retryMs = Math.min(this.retryMs * 2, LONGEST_RETRY_MS);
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
      else if (this.isServing()) await this.archived.load();
    } catch (error) {
      if (!this.closing.signal.aborted && !(error instanceof ContentGoneError))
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
    const { archived, publisher } = this;
    const others = survey.beats.filter(({ instance }) => instance !== publisher.heartbeat.instance);
    const isAlone = !usageByBuild(others, survey.time).get(publisher.build.id)?.running;
    // The check lists every object, so of many instances only the uploader makes it, or one that runs alone.
    if (publisher.uploaded.index || isAlone) await publisher.restoreMissingObjects();
    await archived.load(
      publisher.uploaded.index || this.isServing()
        ? archived.listed
        : archived.listed.slice(0, RECENT_BUILDS),
    );
    archived.warnOfConflicts(publisher.build.files);
    this.hasCheckedStore = true;
  }

  private warn(message: string): void {
    if (message !== this.lastWarning) this.log.warn(message);
    this.lastWarning = message;
  }
}
