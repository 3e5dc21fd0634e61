// Makes a form's fields from a schema. Each control is `{node, read}`, and reads as undefined while it is left alone.
import { stringify } from './api.js';
import { h } from './dom.js';
import { goneOption } from './draft.js';
import { words } from './format.js';
import { prose } from './widgets.js';

const longTexts = ['sql', 'to'];
let ids = 0;

/** A number, `5%`, or else the text, which the server refuses with its reason. */
function toNumber(text) {
  const value = text.endsWith('%') ? Number(`${text.slice(0, -1)}e-2`) : Number(text);
  return /^-?\d{16,}$/.test(text) ? BigInt(text) : Number.isFinite(value) ? value : text;
}

function toJson(text, name) {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error(`${words(name)} takes JSON, such as ["a", "b"].`);
  }
}

function choice(options, blank, value) {
  const node = h('select', null, h('option', { value: '' }, blank),
    options.filter(option => option !== blank).map(option => h('option', { value: option, selected: option === value }, option)),
    value !== undefined && !options.includes(value) && goneOption(value));
  return { node, read: () => node.value || undefined };
}

function typed(tag, placeholder, value, parse) {
  const node = h(tag, { placeholder, spellcheck: 'false', autocomplete: 'off' });
  node.value = value === undefined ? '' : typeof value === 'string' ? value : stringify(value);
  return { node, read: () => node.value.trim() === '' ? undefined : parse(node.value) };
}

/** Items between commas, or JSON for what that can't say. A record of two fields is written `a=b`. */
function list(name, item, value) {
  const pair = Object.entries(item.properties ?? {});
  const plain = (schema, text) => schema.type === 'string' ? text.trim() : toNumber(text.trim());
  const parseItem = text => pair.length === 0 ? plain(item, text)
    : Object.fromEntries(pair.map(([field, schema], i) => [field, plain(schema, text.split('=')[i] ?? '')]));
  const hint = item.type === 'array' ? '[[…], […]]' : pair.length ? `${pair.map(([field]) => field).join('=')}, …` : 'a, b, …';
  return typed('input', hint, value, text =>
    item.type === 'array' || text.trim().startsWith('[') ? toJson(text, name) : text.split(',').map(parseItem));
}

function control(name, schema, value, context) {
  const usual = schema.default === undefined ? null : String(schema.default);
  if (schema.enum || context.names?.[schema.format]) {
    return choice(schema.enum ?? context.names[schema.format], usual ?? '—', schema.enum ? value?.toLowerCase() : value);
  }
  if (schema.type === 'boolean' && usual === null) {
    const { node, read } = choice(['true', 'false'], '—', value?.toString());
    return { node, read: () => read() && read() === 'true' };
  }
  if (schema.type === 'boolean') {
    const node = h('input', { type: 'checkbox', checked: value ?? schema.default });
    return { node, read: () => node.checked === schema.default ? undefined : node.checked };
  }
  if (schema.type === 'array') {
    return list(name, context.resolve(schema.items), value);
  }
  if (schema.type !== 'string') {
    return typed('input', usual ?? (schema.type === 'object' ? '{…}' : null), value,
      text => schema.type === 'object' ? toJson(text, name) : toNumber(text.trim()));
  }
  const text = typed(longTexts.includes(name) ? 'textarea' : 'input', usual, value, same => same);
  if (context.columnList && /^(A|The)( numeric)? column /.test(schema.description)) {
    text.node.setAttribute('list', context.columnList);
  }
  return text;
}

export function labelled(title, input, help) {
  const id = input.id = `field-${++ids}`;
  const label = h('label', { for: id }, title);
  const note = help && h('small', { id: `${id}-help` }, prose(help));
  if (note) {
    input.setAttribute('aria-describedby', note.id);
  }
  return input.type === 'checkbox'
    ? h('div.field.switch', null, input, label, note)
    : h('div.field', { class: input.type === 'textarea' && 'wide' }, label, input, note);
}

/** A nested object, which is sent only while its switch is on. */
function group(name, schema, value, context) {
  const on = h('input', { type: 'checkbox', name, checked: value !== undefined });
  const inner = fields(schema, value ?? {}, context);
  const reveal = () => { inner.node.hidden = !on.checked; };
  on.addEventListener('change', reveal);
  reveal();
  return {
    node: h('div.field.wide.group.stack', null, labelled(words(name), on, schema.description), inner.node),
    read: () => on.checked ? inner.read() : undefined,
  };
}

/**
 * The fields of an object's schema, or those that `wanted` picks. The context has `resolve`, and may have `names` (the choices for
 * each format, such as `dataset`) and `columnList` (the id of a list of columns to suggest).
 */
export function fields(schema, values, context, wanted = () => true) {
  const controls = Object.entries(schema.properties).filter(([name]) => wanted(name)).map(([name, reference]) => {
    const field = context.resolve(reference);
    if (field.properties) {
      return { name, last: true, ...group(name, field, values[name] ?? undefined, context) };
    }
    const { node, read } = control(name, field, values[name] ?? undefined, context);
    node.name = name;
    node.required = schema.required?.includes(name) ?? false;
    return { name, read, node: labelled(words(name), node, field.description) };
  });
  return {
    node: h('div.fields', null, controls.filter(each => !each.last).concat(controls.filter(each => each.last)).map(each => each.node)),
    read: () => Object.fromEntries(controls.map(each => [each.name, each.read()]).filter(([, value]) => value !== undefined)),
  };
}

/** The fields that `isMain` picks, and the others behind a fold. */
export function foldedFields(schema, values, context, isMain, title) {
  const main = fields(schema, values, context, isMain), more = fields(schema, values, context, name => !isMain(name));
  const open = Object.keys(values).some(name => !isMain(name));
  return {
    node: [main.node, more.node.hasChildNodes() && h('details', { open }, h('summary', null, title), more.node)],
    read: () => ({ ...main.read(), ...more.read() }),
  };
}
