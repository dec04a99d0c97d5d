// Which of a session's refresh tokens work. Pure: the database and the clock are the caller's.
//
// Tabs share one cookie jar, and a response lands in it late or never. Suppose that a response and the next request
// together take no longer than the grace. Then when token X arrives, any other token Z is in one of two states:
//   - Z was handed out within the grace. It may yet land in the jar, over X, so it stays good.
//   - Otherwise Z is gone from the jar. Only a request that left before X landed can still carry it, and that
//     arrives within the grace of X's being handed out. Whoever shows Z later than that is a second holder.

export interface Grant {
  generation: number;
  /** When a response last carried this token. */
  handedAt: number;
  /** Set once the token is known to be gone from the jar. */
  until?: number;
}

export interface Rotation {
  /** When the newest token was made. Handing it out again does not move this, so nobody can hold the window open. */
  rotatedAt: number;
  /** The tokens that work, oldest first. */
  grants: Grant[];
}

/** A login's token is handed out once, before any other exists, so it can never land late. */
export const FIRST: Rotation = { rotatedAt: 0, grants: [{ generation: 0, handedAt: 0 }] };

export const newest = ({ grants }: Rotation): Grant => grants.at(-1) as Grant;

const isGood = ({ until }: Grant, now: number): boolean => until === undefined || now < until;

/** The state after `generation` is presented, whose newest token is the answer; undefined if that is reuse. */
export function present(state: Rotation, generation: number, now: number, grace: number): Rotation | undefined {
  const presented = state.grants.find((grant) => grant.generation === generation && isGood(grant, now));
  if (!presented) return undefined;

  const settle = (grant: Grant): Grant =>
    grant === presented || now - grant.handedAt < grace
      ? grant
      : { ...grant, until: Math.min(grant.until ?? Infinity, presented.handedAt + grace, now + grace) };
  const survivors = (grants: Grant[]): Grant[] => grants.map(settle).filter((grant) => isGood(grant, now));

  const latest = newest(state);
  if (now - state.rotatedAt < grace) {
    const again = { generation: latest.generation, handedAt: Math.max(now, latest.handedAt) };
    return { rotatedAt: state.rotatedAt, grants: [...survivors(state.grants.slice(0, -1)), again] };
  }
  return { rotatedAt: now, grants: [...survivors(state.grants), { generation: latest.generation + 1, handedAt: now }] };
}

/** Instances' clocks may differ by this much without one of them having stepped. */
const SKEW = 5000;

/**
 * The state as it must be read when the world has gone back behind it.
 *
 * A token that is newer than the state, and that only we can have made, shows that the database was restored. A state
 * from the future shows that the clock stepped back: how long ago it was written is unknown, so its tokens get the grace
 * once more, from now, and the next one is made at once.
 */
export function reconciled(state: Rotation, generation: number, now: number, grace: number): Rotation {
  const latest = newest(state);
  if (generation > latest.generation) return { rotatedAt: 0, grants: [{ generation, handedAt: 0 }] };
  const step = latest.handedAt - now;
  if (step <= Math.max(grace, SKEW)) return state;
  const back = (time: number): number => Math.max(1, time - step);
  const grants = state.grants.map(({ generation, handedAt, until }) => ({
    generation,
    handedAt: back(handedAt),
    until: until && back(until),
  }));
  return { rotatedAt: 0, grants };
}

/** As stored: `[rotatedAt, [generation, handedAt, until?], …]`. */
export const encodeRotation = ({ rotatedAt, grants }: Rotation): string =>
  JSON.stringify([
    rotatedAt,
    ...grants.map(({ generation: g, handedAt: h, until }) => (until ? [g, h, until] : [g, h])),
  ]);

export function decodeRotation(stored: string): Rotation {
  const [rotatedAt, ...grants] = JSON.parse(stored) as [number, ...[number, number, number?][]];
  return { rotatedAt, grants: grants.map(([generation, handedAt, until]) => ({ generation, handedAt, until })) };
}
