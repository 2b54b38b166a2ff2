// Building and updating the page. Text only ever enters as text nodes, never as markup.

const SVG_TAGS = new Set(["svg", "g", "path", "rect", "line", "circle", "text", "polyline", "polygon"]);
const HANDLERS = ["onclick", "onchange", "oninput", "onsubmit"];

export function h(tag, attributes, ...children) {
  const node = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes ?? {})) {
    if (HANDLERS.includes(name)) node[name] = value;
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

function present(children) {
  return children.flat(Infinity).filter((child) => child !== false && child != null && child !== "");
}

// Makes `parent` hold `children`, touching only what differs, so that focus and clicks survive.
// A node with another data-key is replaced: a press must never land on a different alarm.
export function patch(parent, ...children) {
  const wanted = present(children).map((c) => (c instanceof Node ? c : document.createTextNode(c)));
  wanted.forEach((fresh, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(fresh);
    else if (old.nodeName !== fresh.nodeName || old.dataset?.key !== fresh.dataset?.key) old.replaceWith(fresh);
    else if (fresh.nodeType !== Node.TEXT_NODE) morph(old, fresh);
    else if (old.data !== fresh.data) old.data = fresh.data;
  });
  while (parent.childNodes.length > wanted.length) parent.lastChild.remove();
}

function morph(old, fresh) {
  for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  for (const name of HANDLERS) old[name] = fresh[name];
  patch(old, [...fresh.childNodes]);
}
