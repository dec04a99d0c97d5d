import type * as z from 'zod';
import type { Day } from '../../../staff/activity.js';
import { byId, el } from '../shared/dom.js';
import { read } from './api.js';
import { table } from './table.js';

type Days = z.infer<typeof Day>[];

const dayName = (day = ''): string =>
  new Date(day).toLocaleDateString(undefined, { day: 'numeric', month: 'short', timeZone: 'UTC' });

/** Each has its own scale, or signups would vanish beside logins. */
function chart(days: Days, series: 'signups' | 'logins' | 'guests'): HTMLElement {
  const counts = days.map((day) => day[series]);
  const [peak, total] = [Math.max(...counts), counts.reduce((sum, count) => sum + count)];
  const bars = days.map((day) => {
    const bar = el('div', { title: `${dayName(day.day)}: ${day[series]}` });
    bar.style.height = `${(100 * day[series]) / (peak || 1)}%`;
    return bar;
  });
  return el(
    'figure',
    {},
    el(
      'figcaption',
      {},
      el('strong', {}, `${total.toLocaleString()} ${series}`),
      ` in 30 days, and at most ${peak.toLocaleString()} in one`,
    ),
    el('div', { className: 'bars', role: 'img', ariaLabel: `A bar chart of ${series} by day` }, ...bars),
    el('div', { className: 'axis hint' }, el('span', {}, dayName(days[0]?.day)), el('span', {}, 'Today (UTC)')),
  );
}

export async function showActivity(): Promise<void> {
  const { days } = await read<{ days: Days }>('activity');
  const figures = table<Days[number]>(
    {
      Day: ({ day }) => dayName(day),
      Signups: ({ signups }) => String(signups),
      Logins: ({ logins }) => String(logins),
      Guests: ({ guests }) => String(guests),
    },
    days.toReversed(),
    '',
  );
  byId('activity').replaceChildren(
    chart(days, 'signups'),
    chart(days, 'logins'),
    ...(days.some(({ guests }) => guests) ? [chart(days, 'guests')] : []),
    el('details', {}, el('summary', {}, 'As a table'), figures),
  );
}
