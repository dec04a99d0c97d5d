import { Refusal } from '../errors.js';

/** Runs `width` jobs at once and lets `room` more wait. Any beyond that get a 503 at once. */
export class Queue {
  private running = 0;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly width: number,
    private readonly room: number,
  ) {}

  get size(): number {
    return this.running + this.waiting.length;
  }

  async run<T>(job: () => Promise<T>): Promise<T> {
    if (this.running < this.width) this.running++;
    else if (this.waiting.length < this.room) await new Promise<void>((resolve) => this.waiting.push(resolve));
    else throw new Refusal('unavailable', { message: 'Too many people are logging in at once. Please try again.' });
    try {
      return await job();
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.running--;
    }
  }
}
