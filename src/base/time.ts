/** Milliseconds since 1970. Passed in everywhere, so that tests move time instead of waiting. */
export type Clock = () => number;

export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const toSeconds = (ms: number): number => Math.floor(ms / SECOND);
export const toIso = (time: number | Date): string => new Date(time).toISOString();
export const toIsoOrNull = (time: number | Date | null): string | null => (time === null ? null : toIso(time));
