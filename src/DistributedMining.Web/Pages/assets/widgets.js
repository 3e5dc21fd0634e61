// The pieces that pages share.
import { h, row, show, stack } from './dom.js';

/** A link into the console, from the parts of its path. */
export const path = (...parts) => `#/${parts.map(encodeURIComponent).join('/')}`;

export const heading = (title, note, ...actions) =>
  h('header', null, h('div', null, h('h1', null, title), note && h('p.soft', null, note)), row(actions));

export const card = (title, ...children) => h('section.card.stack', null, title && h('h2', null, title), children);

export const empty = (...children) => h('p.empty', null, children);

export const badge = word => h('span', { class: `badge ${word}` }, word);

export const facts = pairs =>
  h('dl.facts', null, pairs.map(([name, value]) => h('div', null, h('dt', null, name), h('dd', null, value))));

/** What a job says of the columns that it guessed or left out. */
export const notices = (texts = []) => texts.map(text => h('p.notice', null, text));

export const warnings = texts => texts.map(text => h('p.notice.warning', null, text));

// An error in SQL points at its place with a caret, which needs letters of one width.
export const failure = error => h(`p.notice.error${/\n *\^/.test(error.message) ? '.sql' : ''}`, { role: 'alert' }, error.message);

/** A text whose `quoted` words are code. */
export const prose = text => text.split('`').map((part, i) => i % 2 ? h('code', null, part) : part);

/** The API names an option by its field, in quotes. A form that has the field names it by its label. */
function withLabels(error, form) {
  const labelOf = name => form.elements?.[name]?.labels?.[0]?.textContent;
  const message = error.message.replace(/"([a-z_]+)"/g, (field, name) => labelOf(name) ? `“${labelOf(name)}”` : field);
  return Object.assign(new Error(message), { status: error.status });
}

/** Shows an outcome in its place or, if the user has left that page, above whichever is open. */
export function tell(place, title, ...content) {
  if (place.isConnected) {
    return show(place, content);
  }
  const note = card(null, h('header', null, h('h2', null, title), h('button', { onclick: () => note.remove() }, 'Dismiss')), content);
  document.querySelector('#outcomes').append(note);
}

/** A listener that does nothing while its last `work` is under way, and shows its failure in `place`. */
export function attempt(place, work) {
  let busy = false;
  return async event => {
    event.preventDefault();
    if (busy) {
      return;
    }
    const button = event.submitter ?? event.currentTarget, form = event.target, hadFocus = document.activeElement === button;
    busy = button.disabled = true;
    show(place);
    try {
      await work();
    } catch (error) {
      if (error.name !== 'AbortError') {
        tell(place, `${button.textContent} failed`, failure(withLabels(error, form)));
      }
    } finally {
      busy = button.disabled = false;
      if (hadFocus && document.activeElement === document.body) {
        button.focus({ preventScroll: true });
      }
    }
  };
}

/** Shows a form until it is sent or dismissed, and gives the value of the button that was pressed. */
export function ask(title, ...children) {
  const dialog = h('dialog', { 'aria-label': title }, h('form.stack', { method: 'dialog' }, h('h2', null, title), children));
  document.body.append(dialog);
  dialog.showModal();
  return new Promise(resolve => dialog.addEventListener('close', () => {
    dialog.remove();
    resolve(dialog.returnValue);
  }));
}

/** Whether the user agrees to lose data. Keeping it comes first, so that Enter keeps it too. */
async function confirmLoss(question, consequence, verb) {
  const buttons = row(h('button', { value: '' }, 'Keep'), h('button.danger', { value: 'yes' }, `${verb} for good`));
  return await ask(question, h('p', null, consequence), buttons) === 'yes';
}

export const confirmReplace = names =>
  confirmLoss(`Replace ${names.join(' and ')}?`, 'What is stored there now will be lost. This can’t be undone.', 'Replace');

export const dropButton = (place, name, drop) => h('button.danger', {
  type: 'button',
  onclick: attempt(place, async () => {
    if (await confirmLoss(`Drop ${name}?`, 'This can’t be undone.', 'Drop')) {
      await drop();
    }
  }),
}, 'Drop');

/** A place that is filled when `work` is done, or shows why it failed. */
export function later(work) {
  const place = stack(h('p.soft', null, 'Loading…'));
  work().then(content => show(place, content), error => show(place, error.name !== 'AbortError' && failure(error)));
  return place;
}

/** Repeats `refresh` while the page is shown, until it returns false. The place that it gives shows any failure meanwhile. */
export function poll(signal, milliseconds, refresh) {
  const place = stack();
  const pause = () => new Promise(resolve => setTimeout(resolve, milliseconds));
  (async () => {
    for (let first = true; !signal.aborted; first = false) {
      try {
        const more = (document.hidden && !first) || await refresh() !== false;
        show(place);
        if (!more) {
          return;
        }
      } catch (error) {
        show(place, failure(error));
        if (error.status === 404) {
          return;
        }
      }
      await pause();
    }
  })();
  return place;
}
