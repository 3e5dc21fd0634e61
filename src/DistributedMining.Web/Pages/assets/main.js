// Shows the page that the address names, as `#/section/name?parameters`.
import { clusterPage } from './cluster-page.js';
import { datasetsPage } from './datasets-page.js';
import { show } from './dom.js';
import { words } from './format.js';
import { jobsPage } from './jobs-page.js';
import { modelsPage } from './models-page.js';
import { newJobPage } from './new-job-page.js';
import { queryPage } from './query-page.js';
import { streamsPage } from './streams-page.js';
import { later } from './widgets.js';

const pages = new Map(Object.entries({
  cluster: clusterPage, datasets: datasetsPage, query: queryPage, new: newJobPage,
  jobs: jobsPage, models: modelsPage, streams: streamsPage,
}));
let leaving = new AbortController();

function navigate() {
  leaving.abort();
  const { signal } = leaving = new AbortController();
  const [route, search] = location.hash.split('?');
  const [, asked, name = ''] = route.split('/');
  const section = pages.has(asked) ? asked : 'cluster';
  for (const link of document.querySelectorAll('nav a')) {
    link.ariaCurrent = link.hash === `#/${section}` ? 'page' : null;
  }
  document.title = `${words(section)} · dmine`;
  show(document.querySelector('main'), later(async () =>
    pages.get(section)({ name: decodeURIComponent(name), parameters: new URLSearchParams(search), signal })));
  scrollTo(0, 0);
}

addEventListener('hashchange', navigate);
navigate();
