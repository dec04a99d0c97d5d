const REMEMBERED = 8;
const MARGIN = 1.2;

/** How long a check of each kind of hash has lately taken. */
export class Pace {
  private readonly recent = new Map<string, number[]>();

  async time<T>(kind: string, check: () => Promise<T>): Promise<T> {
    const started = performance.now();
    const result = await check();
    this.recent.set(kind, [performance.now() - started, ...(this.recent.get(kind) ?? [])].slice(0, REMEMBERED));
    return result;
  }

  knows = (kind: string): boolean => this.recent.has(kind);

  /** The slowest of these kinds, and a time that a check of any of them fits in. */
  slowest(kinds: Set<string>): { kind: string; ms: number } {
    const all = [...kinds].map((kind) => ({ kind, ms: MARGIN * Math.max(0, ...(this.recent.get(kind) ?? [])) }));
    return all.reduce((slower, one) => (one.ms > slower.ms ? one : slower));
  }
}
