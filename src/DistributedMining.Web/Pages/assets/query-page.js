// The query box.
import { call, download, get, names, url } from './api.js';
import { h, row, show, stack } from './dom.js';
import { typeName } from './format.js';
import { labelled } from './form.js';
import { answerCards, shownRows } from './query-answer.js';
import { downloadButtons } from './table.js';
import { attempt, card, heading, later, warnings } from './widgets.js';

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
  const datasets = await names('datasets', signal);
  const sql = h('textarea.sql', { 'aria-label': 'SQL', required: true, spellcheck: 'false', placeholder: 'SELECT … FROM dataset' });
  sql.value = parameters.has('source') ? countOf(parameters.get('source')) : sessionStorage.getItem(lastQuery) ?? countOf(datasets[0]);
  const goal = h('select', { name: 'goal', onchange: showGoal }, goals.map(([title]) => h('option', null, title)));
  const amount = h('input.short', { name: 'amount', type: 'number', step: 'any', min: 0, required: true });
  const confidence = h('input.short', { name: 'confidence', type: 'number', step: 'any', value: 95, required: true });
  const progressive = h('input', { name: 'progressive', type: 'checkbox' });
  const settings = row(), errors = stack(), answer = stack();
  let running = null;
  const stop = h('button.danger', { type: 'button', hidden: true, onclick: () => running.abort() }, 'Stop');

  function showGoal() {
    const [, unit, usual, optionsOf] = goals[goal.selectedIndex];
    amount.value = usual;
    show(settings, unit && [labelled(unit, amount), labelled('Confidence (%)', confidence)],
      takesPreviews(optionsOf(usual)) && labelled('Show early answers', progressive));
  }

  const ask = explain => attempt(errors, async () => {
    running?.abort();
    const mine = running = new AbortController();
    const body = { sql: sql.value, confidence: confidence.value / 100, ...goals[goal.selectedIndex][3](Number(amount.value)) };
    sessionStorage.setItem(lastQuery, sql.value);
    stop.hidden = false;
    show(answer);
    try {
      const save = format => download(url(['query'], { format }), `query.${format}`, body);
      const previews = progressive.checked && takesPreviews(body) && !explain;
      for (let rows = firstPreviewRows, isDone = false; !isDone; rows *= 2) {
        const asked = { ...body, explain, ...previews && { preview_rows: rows } };
        const options = { body: asked, signal: AbortSignal.any([signal, mine.signal]) };
        const reply = await call('POST', url(['query'], { limit: shownRows, charts: true }), options);
        isDone = !reply.result.is_preview;
        show(answer, warnings(reply.warnings), answerCards(reply, isDone && downloadButtons(errors, save)),
          reply.notices?.map(text => h('p.soft', null, text)));
      }
    } finally {
      stop.hidden = running === mine;
    }
  });

  const run = h('button.primary', { title: 'Ctrl+Enter' }, 'Run');
  sql.addEventListener('keydown', event => {
    if (event.key === 'Enter' && (event.ctrlKey || event.metaKey)) {
      run.click();
    }
  });
  showGoal();
  return [
    heading('Query', datasets.length === 0 && 'Upload a dataset first.'),
    h('div.row.folds', null, datasets.slice(0, 30).map(dataset => columnsOf(dataset, signal))),
    card(null, h('form.stack', { onsubmit: ask(false) }, sql, h('div.row.ends', null,
      labelled('Answer', goal), settings, run, h('button', { type: 'button', onclick: ask(true) }, 'Explain'), stop))),
    errors, answer,
  ];
}
