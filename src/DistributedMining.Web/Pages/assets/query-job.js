// Runs a query as a job, which tells its progress and keeps its answer for a download.
import { call, get, url } from './api.js';
import { isOver } from './job-table.js';
import { shownRows } from './query-answer.js';

export const startQuery = async body => (await call('POST', url(['jobs', 'query']), { body })).result.id;

/** The answer, or the query's failure. `onProgress` is given the job while it runs. */
export async function awaitAnswer(id, signal, onProgress) {
  for (let job; !isOver(job = await get(url(['jobs', id], { wait: 0.3 }), signal));) {
    onProgress(job);
  }
  return call('GET', url(['jobs', id, 'result'], { limit: shownRows, charts: true }), { signal });
}

/** A job that has ended meanwhile needs no cancelling, so a refusal is no failure. */
export const cancelQuery = id => call('POST', url(['jobs', id, 'cancel'])).catch(() => {});
