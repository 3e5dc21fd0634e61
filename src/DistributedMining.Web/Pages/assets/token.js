// The API's token, which lasts as long as the tab.
import { h, row } from './dom.js';
import { ask, failure, prose } from './widgets.js';

const key = 'dmine token';
const signOut = document.querySelector('#sign-out');
let asking = null;

signOut.hidden = sessionStorage.getItem(key) === null;
signOut.addEventListener('click', () => {
  // The drafts go too, as they may say what the data holds.
  sessionStorage.clear();
  location.reload();
});

export const authorization = () => sessionStorage.getItem(key) && `Bearer ${sessionStorage.getItem(key)}`;

/** Asks once, however many requests were turned away with `refused`. */
export async function askForToken(refused) {
  if (authorization() === refused) {
    await (asking ??= prompt(refused).finally(() => { asking = null; }));
  }
}

async function prompt(wasWrong) {
  const input = h('input', { type: 'password', 'aria-label': 'Token', required: true, pattern: '\\s*[!-~]+\\s*', autocomplete: 'off' });
  const pressed = await ask(
    'This server needs its token',
    h('p.soft', null, prose('It is in the file that `--http-token-file` names. This tab keeps it until it is closed.')),
    wasWrong && failure(new Error('That token was refused.')),
    input,
    row(h('button.primary', { value: 'send' }, 'Sign in')));
  if (pressed !== 'send') {
    return prompt(wasWrong);
  }
  sessionStorage.setItem(key, input.value.trim());
  signOut.hidden = false;
}
