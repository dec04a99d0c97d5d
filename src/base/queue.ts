import { Refusal } from './errors.js';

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

/** A queue for each key, which exists while it has jobs. */
export class Queues {
  private readonly queues = new Map<string, Queue>();

  constructor(private readonly make: () => Queue) {}

  async run<T>(key: string, job: () => Promise<T>): Promise<T> {
    const queue = this.queues.get(key) ?? this.make();
    this.queues.set(key, queue);
    try {
      return await queue.run(job);
    } finally {
      if (!queue.size && this.queues.get(key) === queue) this.queues.delete(key);
    }
  }
}
