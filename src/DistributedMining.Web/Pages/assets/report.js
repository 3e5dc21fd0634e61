// A job's or a stream's report, in a sandbox.
import { download, fetchFile, url } from './api.js';
import { h, stack } from './dom.js';
import { attempt, card, later } from './widgets.js';

/** A frame that shows a page from the server without scripts or an origin. */
export function sandboxed(selector, page, attributes) {
  const send = event => event.target.contentWindow.postMessage(page, location.origin);
  return h(selector, { ...attributes, src: 'assets/report-frame.html', onload: send });
}

export function reportCard(owner, name, signal) {
  const address = url([...owner, 'report']), errors = stack();
  const save = h('button', { onclick: attempt(errors, () => download(address, `${name}-report.html`)) }, 'Download .html');
  return card(null, h('header', null, h('h2', null, 'Report'), save), errors, later(async () => {
    const page = await (await fetchFile('GET', address, { signal })).text();
    return sandboxed('iframe.report', page, { title: 'Report' });
  }));
}
