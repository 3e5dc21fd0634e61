// Draws bars and lines with error bars. A point is `{label, y, isWhole, interval}`, and on a line also has `x`.
import { svg } from './dom.js';
import { estimate, number } from './format.js';

const width = 1000, cap = 4, day = 86_400_000;

/** Maps the values' range, widened to round ticks, onto `from`..`to`. */
function scale(values, from, to, leastStep = 0) {
  let low = Math.min(...values), high = Math.max(...values);
  if (high - low <= Math.max(Math.abs(high) * 1e-12, 1e-300)) {
    const margin = Math.abs(high) > 1e-280 ? Math.abs(high) / 10 : 1;
    [low, high] = [low - margin, high + margin];
  }
  const rough = high / 6 - low / 6, unit = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(leastStep, unit * [1, 2, 5, 10].find(factor => unit * factor >= rough * (1 - 1e-9)));
  const first = Math.floor(low / step), last = Math.ceil(high / step);
  const ticks = Array.from({ length: last - first + 1 }, (_, i) => +((first + i) * step).toPrecision(14));
  return { ticks, at: value => from + (to - from) * (value / step - first) / (last - first), text: tickText };
}

/** Ticks fall on whole years, months, days, hours, minutes or seconds, whichever give about seven. */
function timeScale(values, from, to) {
  const low = Math.min(...values), high = Math.max(low + 1, ...values), rough = (high - low) / 7;
  const at = value => from + (to - from) * (value - low) / (high - low);
  const within = ticks => ticks.filter(time => time >= low && time <= high);
  if (rough > 14 * day) {
    const months = [1, 2, 3, 6].find(each => each * 31 * day >= rough) ?? 12 * Math.ceil(rough / (365 * day));
    const start = new Date(low), first = Math.floor(start.getUTCMonth() / months) * months;
    const ticks = within(Array.from({ length: 10 }, (_, i) => Date.UTC(start.getUTCFullYear(), first + i * months)));
    return { ticks, at, text: time => new Date(time).toISOString().slice(0, months < 12 ? 7 : 4) };
  }
  const steps = [1, 5, 15, 60, 300, 900, 3600, 10800, 21600].map(seconds => 1000 * seconds).concat(day, 2 * day, 7 * day, 14 * day);
  const step = steps.find(each => each >= rough && (each >= day || values.some(time => time % day !== 0)));
  const ticks = within(Array.from({ length: 9 }, (_, i) => (Math.ceil(low / step) + i) * step));
  return { ticks, at, text: time => new Date(time).toISOString().slice(...step < day ? [5, 19] : [0, 10]).replace('T', ' ') };
}

const tickText = value => Math.abs(value) < 1e4 || Math.abs(value) >= 1e15 ? number(value, 12) : value.toLocaleString('en-US');

const reachOf = points => points.flatMap(point => [point.y, ...point.interval ?? []]).filter(Number.isFinite);

const valueText = point => point.interval ? estimate(point.y, point.interval, point.isWhole).join(' ') : number(point.y);

const tip = point => svg('title', null, `${point.label}: ${valueText(point)}`);

const shorten = (text, longest) => [...text].length > longest ? `${[...text].slice(0, longest - 1).join('')}…` : text;

const frame = (height, ...children) =>
  svg('svg', { class: 'chart', viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': 'Chart' }, children);

/** An end that the sample can't give runs dashed to the edge, without a cap. */
function errorBar(point, axis, across, isUpright) {
  if (!point.interval) {
    return null;
  }
  const place = (along, side) => isUpright ? `${across + side} ${along}` : `${along} ${across + side}`;
  const ends = point.interval.map((end, i) => axis.at(end ?? axis.ticks.at(-i)));
  const caps = ends.filter((_, i) => point.interval[i] !== null).map(end => `M${place(end, -cap)}L${place(end, cap)}`);
  return svg(
    'path', { class: `error-bar${caps.length < 2 ? ' open' : ''}`, d: `M${place(ends[0], 0)}L${place(ends[1], 0)}${caps.join('')}` });
}

export function bars(points) {
  const step = 24, bottom = points.length * step + 4, letter = 7.2;
  const labels = points.map(point => shorten(point.label, 32)), texts = points.map(valueText);
  const room = lines => letter * Math.max(...lines.map(text => text.length)) + 24;
  const x = scale([0, ...reachOf(points)], room(labels), width - room(texts) - 12);
  return frame(bottom + 22,
    x.ticks.map(tick => [
      svg('line', { class: 'grid', x1: x.at(tick), x2: x.at(tick), y2: bottom }),
      svg('text', { x: x.at(tick), y: bottom + 16, 'text-anchor': 'middle' }, x.text(tick)),
    ]),
    points.map((point, i) => {
      const middle = (i + 0.5) * step + 2, [from, to] = [x.at(0), x.at(point.y)].sort((a, b) => a - b);
      return svg('g', null, tip(point),
        svg('text', { class: 'label', x: room(labels) - 10, y: middle + 4, 'text-anchor': 'end' }, labels[i]),
        svg('rect', { class: 'bar', x: from, y: middle - 8, width: to - from, height: 16, rx: 2 }),
        errorBar(point, x, middle, false),
        svg('text', { x: width - 2, y: middle + 4, 'text-anchor': 'end' }, texts[i]));
    }));
}

export function lines(series, column, overTime) {
  const points = series.flat(), bottom = 290, left = 84, right = width - 64, places = points.map(point => point.x);
  const x = overTime ? timeScale(places, left + 8, right) : scale(places, left + 8, right, column.type === 'integer' ? 1 : 0);
  const y = scale(reachOf(points), bottom, 12);
  return frame(bottom + 44,
    y.ticks.map(tick => [
      svg('line', { class: 'grid', x1: left, x2: right + 8, y1: y.at(tick), y2: y.at(tick) }),
      svg('text', { x: left - 8, y: y.at(tick) + 4, 'text-anchor': 'end' }, y.text(tick)),
    ]),
    x.ticks.map(tick => svg('text', { x: x.at(tick), y: bottom + 20, 'text-anchor': 'middle' }, x.text(tick))),
    svg('text', { class: 'label', x: (left + right) / 2, y: bottom + 40, 'text-anchor': 'middle' }, shorten(column.name, 80)),
    series.map((line, i) => {
      const sorted = line.toSorted((a, b) => a.x - b.x);
      // Rows that share a place are no trend, and stay a cloud of dots.
      const isTrend = new Set(line.map(point => point.x)).size === line.length;
      return svg('g', { class: `series s${i}` },
        isTrend && svg('polyline', { class: 'trend', points: sorted.map(point => `${x.at(point.x)},${y.at(point.y)}`).join(' ') }),
        sorted.map(point => svg('g', null, tip(point), errorBar(point, y, x.at(point.x), true),
          svg('circle', { class: 'dot', cx: x.at(point.x), cy: y.at(point.y), r: points.length > 100 ? 1.8 : 3.2 }))));
    }));
}
