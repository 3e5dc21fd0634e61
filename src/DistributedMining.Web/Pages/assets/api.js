// Calls the HTTP API, which is all that the console knows of the server.
import { askForToken, authorization } from './token.js';

/** The URL of a route. Its parts are escaped, and parameters without a value are left out. */
export function url(parts, parameters = {}) {
  // A browser resolves these within the path, so the server would never see them.
  for (const name of parts.filter(part => /^\.{0,2}$/.test(part))) {
    throw new Error(`'${name}' can't be a name. Use letters or digits.`);
  }
  const pairs = Object.entries(parameters).flatMap(([name, value]) => [value ?? []].flat().map(item => [name, item]));
  return `v1/${parts.map(encodeURIComponent).join('/')}${pairs.length ? `?${new URLSearchParams(pairs)}` : ''}`;
}

const spellings = new WeakMap();

/** The digits of an array's number as the server wrote them. A decimal may have more than a JavaScript number keeps. */
export const digitsOf = (array, index) => spellings.get(array)?.[index] ?? String(array[index]);

// Integers have 64 bits, of which a JavaScript number would round the last eleven away.
const parse = text => JSON.parse(text, function (key, value, context) {
  if (typeof value === 'number' && context?.source !== String(value)) {
    spellings.set(this, Object.assign(spellings.get(this) ?? {}, { [key]: context?.source }));
  }
  return Number.isInteger(value) && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source) ? BigInt(context.source) : value;
});

export const stringify = (value, indent) =>
  JSON.stringify(value, (_, item) => typeof item === 'bigint' ? JSON.rawJSON?.(String(item)) ?? Number(item) : item, indent);

/** Unlike fetch, XMLHttpRequest tells how far an upload has come. */
const exchange = (method, address, { body, signal, onProgress }) => new Promise((resolve, reject) => {
  signal?.throwIfAborted();
  const request = new XMLHttpRequest();
  const abort = () => request.abort();
  request.open(method, address);
  request.responseType = 'blob';
  if (authorization()) {
    request.setRequestHeader('Authorization', authorization());
  }
  if (onProgress) {
    request.upload.onprogress = event => onProgress(event.loaded / (event.total || 1));
  }
  request.onload = () => resolve(request);
  request.onerror = () => reject(new Error('The server does not answer. Check that it is still running.'));
  request.onabort = () => reject(signal?.reason ?? new DOMException('Stopped.', 'AbortError'));
  request.onloadend = () => signal?.removeEventListener('abort', abort);
  signal?.addEventListener('abort', abort);
  request.send(body === undefined || body instanceof Blob ? body : new Blob([stringify(body)], { type: 'application/json' }));
});

/** Gives the finished request, or throws its problem. It asks for the token when the server wants one. */
async function send(method, address, options = {}) {
  for (;;) {
    const shown = authorization();
    const request = await exchange(method, address, options), { status, response } = request;
    if (status < 300) {
      return request;
    }
    if (status !== 401) {
      // A proxy's own errors are no problem details.
      const problem = response.type.includes('problem+json') ? parse(await response.text()) : {};
      throw Object.assign(new Error(problem.detail ?? `The server answered with status ${status}.`), { status });
    }
    await askForToken(shown);
  }
}

export const fetchFile = async (method, address, options) => (await send(method, address, options)).response;

export const call = async (method, address, options) => parse(await (await fetchFile(method, address, options)).text());

export const get = async (address, signal) => (await call('GET', address, { signal })).result;

function save(href, name) {
  Object.assign(document.createElement('a'), { href, download: name }).click();
}

/** Saves an answer as a file, under the name that the server gives it or else under `name`. */
export async function download(address, name) {
  const request = await send('GET', address);
  const given = /filename\*=UTF-8''([^;]+)/i.exec(request.getResponseHeader('Content-Disposition'))?.[1];
  const blob = URL.createObjectURL(request.response);
  setTimeout(() => URL.revokeObjectURL(blob), 60_000);
  save(blob, given ? decodeURIComponent(given) : name);
}

/** Saves a route's rows. A plain link streams to disk, but can neither carry a token nor show a failure, so the route is tried first. */
export async function downloadRows(parts, parameters) {
  if (authorization()) {
    return download(url(parts, parameters), `rows.${parameters.format}`);
  }
  await send('GET', url(parts, { ...parameters, format: null, limit: 0 }));
  save(url(parts, parameters), '');
}

/** The names of the datasets, models or streams. */
export const names = async (kind, signal) => (await get(url([kind]), signal))[kind].map(entry => entry.name);
