// Values as people read them.

const longestList = 10;

export const isNumber = value => typeof value === 'number' || typeof value === 'bigint';

export const count = value => value.toLocaleString('en-US');

export const counted = (value, noun) => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

export const words = name => /^(sql|sse|bic|ari|nmi|rmse)$/.test(name) ? name.toUpperCase()
  : name[0].toUpperCase() + name.slice(1).replaceAll('_', ' ');

/** Whole numbers are not grouped, as they may be years or ids. */
export function number(value, digits = 7) {
  if (typeof value === 'bigint' || Number.isSafeInteger(value)) {
    return String(value);
  }
  const size = Math.abs(value);
  return size >= 1e15 || size < 1e-4 ? value.toExponential(3)
    : String(size >= 10 ** digits ? Math.round(value) : +value.toPrecision(digits));
}

/** A number of a table. It has seven significant digits, or more to keep its cents, and is marked if that rounds it. */
export function cellNumber(value) {
  const size = Math.abs(Number(value)), isOrdinary = size >= 1e-4 && size < 1e15;
  const text = !isOrdinary ? number(value) : /^-?\d+(\.\d{1,4})?$/.test(String(value)) ? String(value)
    : String(+value.toFixed(Math.max(2, 6 - Math.floor(Math.log10(size)))));
  return (typeof value === 'number' && Number(text) !== value ? '≈' : '') + text;
}

/** A column's type, with a vector's length. */
export const typeName = column => column.dimension ? `${column.type}(${column.dimension})` : column.exact_type ?? column.type;

export function bytes(value) {
  const power = Math.min(4, Math.floor(Math.log2(Math.max(1, value)) / 10));
  return `${+(value / 1024 ** power).toFixed(1)} ${['B', 'KB', 'MB', 'GB', 'TB'][power]}`;
}

export const duration = seconds => seconds < 1 ? `${Math.round(1000 * Math.max(0, seconds))} ms`
  : seconds < 120 ? `${seconds.toFixed(1)} s` : `${Math.round(seconds / 60)} min`;

export const moment = time => new Date(time).toLocaleString(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

/** An estimate with the digits that its error leaves meaning, and the error: `± 12`, or both ends if they are far from even. */
export function estimate(value, [low, high], isWhole = false) {
  const below = value - (low ?? NaN), above = (high ?? NaN) - value, reach = Math.max(below, above);
  const scale = reach > 0 ? reach : Math.abs(value) / 100;
  const decimals = scale > 0 && !isWhole ? Math.max(0, 1 - Math.floor(Math.log10(scale))) : 0;
  const text = end => end === null ? '?' : decimals > 9 ? number(end)
    : end.toLocaleString('en-US', { minimumFractionDigits: decimals, maximumFractionDigits: decimals });
  return [text(value), reach <= 1.5 * Math.min(below, above) ? `± ${text(reach)}` : `[${text(low)}, ${text(high)}]`];
}

/** Any value in a line. Of each record in a list it gives the first field, which names it. */
export function brief(value) {
  if (Array.isArray(value)) {
    const items = value.slice(0, longestList).map(item => Array.isArray(item) ? `[${brief(item)}]`
      : isNumber(item) ? number(item, 4) : brief(item instanceof Object ? Object.values(item)[0] ?? null : item));
    return items.join(', ') + (value.length > longestList ? `, … ${count(value.length)} in all` : '');
  }
  return value instanceof Object ? Object.entries(value).map(([name, field]) => `${name}: ${brief(field)}`).join('; ')
    : value === null ? 'NULL' : isNumber(value) ? number(value) : String(value);
}
