// What a user has entered on a page, kept for its entry in the tab's history, so that Reload and Back bring it back.

export function openDraft() {
  if (!history.state?.draft) {
    history.replaceState({ draft: `dmine draft ${Date.now()} ${Math.random()}` }, '');
  }
  const key = history.state.draft, kept = JSON.parse(sessionStorage.getItem(key)) ?? {};
  function keep(name, value) {
    kept[name] = value;
    try {
      sessionStorage.setItem(key, JSON.stringify(kept));
    } catch {
      // The storage is full. The page works without its draft.
    }
  }
  return {
    kept,
    keep,
    /** Gives some controls their earlier values, in order, and keeps those that they get from now on. */
    follow(controls) {
      const property = control => control.type === 'checkbox' ? 'checked' : 'value';
      const earlier = kept.values?.length === controls.length ? kept.values : [];
      earlier.forEach((value, i) => restore(controls[i], property(controls[i]), value));
      const keepAll = () => keep('values', controls.map(control => control[property(control)]));
      for (const control of controls) {
        control.addEventListener('input', keepAll);
        control.addEventListener('change', keepAll);
      }
      return keepAll;
    },
  };
}

/** A choice that names what has been dropped. It stays chosen, so that the server says so and no option is left out unnoticed. */
export const goneOption = value => new Option(`${value} (gone)`, value, true, true);

function restore(control, property, value) {
  if (control[property] === value) {
    return;
  }
  if (control.options && ![...control.options].some(option => option.value === value)) {
    control.append(goneOption(value));
  }
  control[property] = value;
  control.dispatchEvent(new Event('change'));
  control.closest('details')?.setAttribute('open', '');
}
