// The query box.
import { get, names, url } from './api.js';
import { h, row, show, stack } from './dom.js';
import { openDraft } from './draft.js';
import { typeName } from './format.js';
import { labelled } from './form.js';
import { answerCards } from './query-answer.js';
import { awaitAnswer, cancelQuery, startQuery } from './query-job.js';
import { downloadButtons } from './table.js';
import { attempt, card, failure, heading, later, warnings } from './widgets.js';

const lastQuery = 'dmine query';
const firstPreviewRows = 3000;

// Each way to say how good the answer must be: its title, the unit and start of its amount, and its options.
const goals = [
  ['Within an error', 'Error (%)', 1, amount => ({ error: amount / 100 })],
  ['Within an amount', 'Amount (±)', 1, amount => ({ within: amount })],
  ['Within a time', 'Time (ms)', 200, amount => ({ time: amount / 1000 })],
  ['From a sample', 'Sampled rows', 10000, amount => ({ sample_rows: amount })],
  ['Exact', null, 0, () => ({ exact: true })],
  ['Of the population', null, 0, () => ({ population: true })],
];

const countOf = dataset => dataset ? `SELECT COUNT(*) AS row_count\nFROM "${dataset.replaceAll('"', '""')}"` : '';

const takesPreviews = options => 'error' in options || 'within' in options;

/** A fold that looks the columns up when it is first opened. */
function columnsOf(dataset, signal) {
  const fold = h('details', null, h('summary', null, dataset));
  fold.addEventListener('toggle', () => fold.append(later(async () => {
    const { columns } = await get(url(['datasets', dataset, 'rows'], { limit: 0 }), signal);
    return row(columns.slice(0, 300).map(column => h('code.chip', null, column.name, h('span.soft', null, ` ${typeName(column)}`))));
  })), { once: true });
  return fold;
}

export async function queryPage({ parameters, signal }) {
  const draft = openDraft(), datasets = await names('datasets', signal);
  const sql = h('textarea.sql', { 'aria-label': 'SQL', required: true, spellcheck: 'false', placeholder: 'SELECT … FROM dataset' });
  sql.value = parameters.has('source') ? countOf(parameters.get('source')) : sessionStorage.getItem(lastQuery) ?? countOf(datasets[0]);
  const goal = h('select', { name: 'goal', onchange: showGoal }, goals.map(([title]) => h('option', null, title)));
  const amount = h('input.short', { name: 'amount', type: 'number', step: 'any', min: 0, required: true });
  const confidence = h('input.short', { name: 'confidence', type: 'number', step: 'any', value: 95, required: true });
  const progressive = h('input', { name: 'progressive', type: 'checkbox' });
  const settings = row(), errors = stack(), answer = stack();
  const bar = h('progress', { 'aria-label': 'Progress' }), stage = h('p.soft'), progress = h('div.stack', { hidden: true }, bar, stage);
  let running = null;
  const stop = h('button.danger', { type: 'button', hidden: true, onclick: () => running.abort() }, 'Stop');

  function showGoal() {
    const [, unit, usual, optionsOf] = goals[goal.selectedIndex];
    amount.value = usual;
    show(settings, unit && [labelled(unit, amount), labelled('Confidence (%)', confidence)],
      takesPreviews(optionsOf(usual)) && labelled('Show early answers', progressive));
  }

  /** Stops any earlier query, and gives `work` the signal of the Stop button. */
  async function whileRunning(work) {
    running?.abort();
    const mine = running = new AbortController();
    stop.hidden = false;
    show(answer);
    try {
      await work(mine.signal);
    } finally {
      if (running === mine) {
        stop.hidden = progress.hidden = true;
      }
    }
  }

  /** Gives whether the answer is final. Leaving the page lets the query go on, and Back finds it again. */
  async function showAnswer(id, stopped) {
    draft.keep('job', id);
    try {
      const reply = await awaitAnswer(id, AbortSignal.any([signal, stopped]), job => {
        [progress.hidden, bar.value, stage.textContent] = [false, job.progress, job.stage];
      });
      const hasRows = !reply.result.is_preview && reply.tables.includes('output');
      show(answer, warnings(reply.warnings), answerCards(reply, hasRows && downloadButtons(errors, ['jobs', id, 'rows'])),
        reply.notices?.map(text => h('p.soft', null, text)));
      return !reply.result.is_preview;
    } catch (error) {
      if (stopped.aborted) {
        await cancelQuery(id);
      }
      throw error;
    }
  }

  const ask = explain => attempt(errors, () => whileRunning(async stopped => {
    const body = { sql: sql.value, confidence: confidence.value / 100, ...goals[goal.selectedIndex][3](Number(amount.value)), explain };
    const previews = progressive.checked && takesPreviews(body) && !explain;
    keepValues();
    draft.keep('job', null);
    for (let rows = firstPreviewRows, isDone = false; !isDone; rows *= 2) {
      isDone = await showAnswer(await startQuery({ ...body, ...previews && { preview_rows: rows } }), stopped);
    }
  }));

  const run = h('button.primary', { title: 'Ctrl+Enter' }, 'Run');
  sql.addEventListener('keydown', event => {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) {
      run.click();
    }
  });
  sql.addEventListener('input', () => sessionStorage.setItem(lastQuery, sql.value));
  showGoal();
  const keepValues = draft.follow([sql, goal, amount, confidence, progressive]);
  if (draft.kept.job) {
    whileRunning(stopped => showAnswer(draft.kept.job, stopped))
      .catch(error => error.name === 'AbortError' || show(errors, failure(error)));
  }
  return [
    heading('Query', datasets.length === 0 && 'Upload a dataset first.'),
    h('div.row.folds', null, datasets.slice(0, 30).map(dataset => columnsOf(dataset, signal))),
    card(null, h('form.stack', { onsubmit: ask(false) }, sql, h('div.row.ends', null,
      labelled('Answer', goal), settings, run, h('button', { type: 'button', onclick: ask(true) }, 'Explain'), stop))),
    progress, errors, answer,
  ];
}
