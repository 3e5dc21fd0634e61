// A job's or a stream's report, in a sandbox.
import { download, fetchFile, url } from './api.js';
import { h, stack } from './dom.js';
import { attempt, card, later } from './widgets.js';

export function reportCard(owner, name, signal) {
  const address = url([...owner, 'report']), errors = stack();
  const save = h('button', { onclick: attempt(errors, () => download(address, `${name}-report.html`)) }, 'Download .html');
  return card(null, h('header', null, h('h2', null, 'Report'), save), errors, later(async () => {
    const page = await (await fetchFile('GET', address, { signal })).text();
    const send = event => event.target.contentWindow.postMessage(page, location.origin);
    return h('iframe.report', { title: 'Report', src: 'assets/report-frame.html', onload: send });
  }));
}
