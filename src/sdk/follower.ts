// Follows Postern's revocation feed and public keys in the background, without keeping the process alive.
import { createHash, createPublicKey, type JsonWebKey, type KeyObject } from 'node:crypto';
import http from 'node:http';
import https from 'node:https';
import { json } from 'node:stream/consumers';

const POLL_MS = 500;
const STALE_MS = 5000;
const PATIENCE_MS = 3000;
const HOUSEKEEPING_MS = 20_000;

interface Feed {
  revocations: { digest: string; until: number }[];
  cursor: string;
  more: boolean;
}

export class Follower {
  keys = new Map<string, KeyObject>();
  /** Settles once the feed has been read to its end, or after a few seconds. */
  catchingUp?: Promise<void>;
  /** Makes the next poll read the keys. */
  keysWanted = false;

  private readonly revoked = new Map<string, number>();
  private readonly transport: typeof http | typeof https;
  private readonly agent: http.Agent;
  private cursor = '';
  private currentAt = -Infinity;
  private tidiedAt = -Infinity;
  private reportedStale = false;
  private caughtUp = (): void => {};
  private patience: NodeJS.Timeout;
  private timer?: NodeJS.Timeout;
  private closed = false;

  constructor(
    private readonly url: string,
    private readonly clock: () => number,
    private readonly onStale: (stale: boolean, cause?: unknown) => void,
  ) {
    this.transport = new URL(url).protocol === 'https:' ? https : http;
    this.agent = new this.transport.Agent({ keepAlive: true });
    this.catchingUp = new Promise<void>((resolve) => (this.caughtUp = resolve)).then(
      () => (this.catchingUp = undefined),
    );
    this.patience = setTimeout(this.caughtUp, PATIENCE_MS).unref();
    void this.poll();
  }

  get stale(): boolean {
    return this.clock() - this.currentAt > STALE_MS;
  }

  /** The process stays alive only while a caller waits here. */
  async catchUp(): Promise<void> {
    this.patience.ref();
    await this.catchingUp;
  }

  isRevoked(subject: string): boolean {
    return (
      this.revoked.size > 0 && this.revoked.has(createHash('sha256').update(subject).digest('base64url').slice(0, 22))
    );
  }

  close(): void {
    this.closed = true;
    clearTimeout(this.timer);
    clearTimeout(this.patience);
    this.caughtUp();
    this.agent.destroy();
  }

  private get<Answer>(path: string): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const request = this.transport.get(
        this.url + path,
        { agent: this.agent, signal: AbortSignal.timeout(PATIENCE_MS) },
        (response) => {
          if (response.statusCode === 200) (json(response) as Promise<Answer>).then(resolve, reject);
          else request.destroy(new Error(`${path} answered ${response.statusCode}`));
        },
      );
      request.on('socket', (socket) => socket.unref()).on('error', reject);
    });
  }

  private async readFeed(): Promise<void> {
    for (let more = true; more && !this.closed;) {
      const page = await this.get<Feed>(`/auth/revocations?cursor=${this.cursor}`);
      for (const { digest, until } of page.revocations) {
        if (until) this.revoked.set(digest, until * 1000);
        else this.revoked.delete(digest);
      }
      ({ cursor: this.cursor, more } = page);
    }
  }

  /** Postern publishes a key a minute before it signs with it, so no request has to wait for one. */
  private async readKeys(): Promise<void> {
    this.keysWanted = false;
    const { keys } = await this.get<{ keys: (JsonWebKey & { kid: string })[] }>('/.well-known/jwks.json');
    this.keys = new Map(keys.map((key) => [key.kid, createPublicKey({ key, format: 'jwk' })]));
  }

  private async poll(): Promise<void> {
    let cause: unknown;
    try {
      await this.readFeed();
      const now = this.clock();
      if (this.keysWanted || now - this.tidiedAt > HOUSEKEEPING_MS) await this.readKeys();
      if (now - this.tidiedAt > HOUSEKEEPING_MS) {
        for (const [digest, until] of this.revoked) if (until < now) this.revoked.delete(digest);
        this.tidiedAt = now;
      }
      this.currentAt = now;
      clearTimeout(this.patience);
      this.caughtUp();
    } catch (error) {
      cause = error;
    }
    if (this.closed) return;
    this.timer = setTimeout(() => void this.poll(), POLL_MS).unref();
    if (!this.catchingUp && this.stale !== this.reportedStale) this.onStale((this.reportedStale = this.stale), cause);
  }
}
