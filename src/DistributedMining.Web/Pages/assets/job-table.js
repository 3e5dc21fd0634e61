// A live list of jobs. Rows are changed in place, so that a click or the focus survives a refresh.
import { call, url } from './api.js';
import { h, show, stack } from './dom.js';
import { duration, moment } from './format.js';
import { attempt, badge, empty, path } from './widgets.js';

export const isOver = job => job.state !== 'queued' && job.state !== 'running';

/** What is known of a job's request; null if it did not come through the API. */
export const requestOf = job => job.request ?? job.outline;

export const elapsed = job => duration(((job.ended ? new Date(job.ended) : new Date()) - new Date(job.submitted)) / 1000);

export const cancelButton = (place, id, cancelled) => h('button.danger', {
  onclick: attempt(place, async () => cancelled((await call('POST', url(['jobs', id, 'cancel']))).result)),
}, 'Cancel');

function jobRow(job, errors) {
  const state = h('td'), stage = h('td.soft.rest'), took = h('td.number');
  const bar = h('progress', { 'aria-label': 'Progress' }), cancel = cancelButton(errors, job.id, update);
  function update(now) {
    show(state, badge(now.state));
    show(stage, now.error?.message ?? (isOver(now) ? requestOf(now)?.source ?? now.request?.sql : now.stage));
    stage.title = stage.textContent;
    show(took, elapsed(now));
    bar.value = now.progress;
    bar.hidden = cancel.hidden = isOver(now);
  }
  const node = h('tr', null, h('td', null, h('a', { href: path('jobs', job.id) }, job.kind)), state, stage, h('td', null, bar),
    h('td', null, moment(job.submitted)), took, h('td.number', null, cancel));
  return { node, update };
}

export function jobTable(whenEmpty) {
  const rows = new Map(), body = h('tbody'), errors = stack(), none = empty(whenEmpty);
  const head = ['Job', 'State', 'Detail', '', 'Submitted', 'Time', ''].map(name => h('th', { class: name === 'Time' && 'number' }, name));
  const list = h('div.scroll', { hidden: true }, h('table', null, h('thead', null, h('tr', null, head)), body));
  return {
    node: [errors, list, none],
    /** Takes the jobs oldest first, and shows them latest first. */
    update(jobs) {
      for (const [id, { node }] of rows) {
        if (!jobs.some(job => job.id === id)) {
          node.remove();
          rows.delete(id);
        }
      }
      for (const job of jobs) {
        if (!rows.has(job.id)) {
          rows.set(job.id, jobRow(job, errors));
          body.prepend(rows.get(job.id).node);
        }
        rows.get(job.id).update(job);
      }
      list.hidden = jobs.length === 0;
      none.hidden = !list.hidden;
    },
  };
}
