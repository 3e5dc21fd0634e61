// Builds elements. Texts always become text nodes; the page's policy forbids parsing any as HTML.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (typeof value === 'function') {
      node.addEventListener(name.slice('on'.length), value);
    } else if (value !== false && value != null) {
      node.setAttribute(name, value === true ? '' : value);
    }
  }
  node.append(...present(children));
  return node;
}

const present = children => children.flat(Infinity).filter(child => child !== false && child != null);

/** An element such as `div.card`, with attributes (`onclick` is a listener) and children. */
export function h(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split('.');
  const node = fill(document.createElement(tag), attributes, children);
  node.classList.add(...classes);
  return node;
}

export const show = (parent, ...children) => parent.replaceChildren(...present(children));

export const stack = (...children) => h('div.stack', null, children);

export const row = (...children) => h('div.row', null, children);
