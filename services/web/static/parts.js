// Small pieces that every page uses.

import { ApiError, query } from "./api.js";
import { h } from "./dom.js";

const SHAPES = {
  danger: "M4.3 0h5.4L14 4.3v5.4L9.7 14H4.3L0 9.7V4.3zM6 3v5h2V3zm0 6.5v2h2v-2z",
  warning: "M7 0l7 13.5H0zM6.2 5v4h1.6V5zm0 5.2v1.6h1.6v-1.6z",
  unknown: "M7 0l7 7-7 7-7-7zM4 6v2h6V6z",
  normal: "M5.5 9.2L12 2.7l1.4 1.4L5.5 12 .6 7.1 2 5.7z",
  stopped: "M2 2h10v10H2z",
};

export function badge(status, text, outline = false) {
  const icon = h("svg", { viewBox: "0 0 14 14", "aria-hidden": "true" },
    h("path", { d: SHAPES[status], fill: "currentColor", "fill-rule": "evenodd" }));
  return h("span", { class: `badge ${outline ? "outline" : status}` }, icon, text);
}

export function link(page, parameters = {}) {
  return `#/${page}?${query(parameters)}`;
}

export function panel(title, ...children) {
  return h("section", { class: "panel" }, title && h("h2", null, title), children);
}

export function table(headings, rows, whenEmpty) {
  if (!rows.length) return h("p", { class: "soft" }, whenEmpty);
  return h("div", { class: "scroll" }, h("table", null,
    h("thead", null, h("tr", null, headings.map((text) => h("th", null, text)))),
    h("tbody", null, rows.map((cells) => h("tr", null, cells.map((cell) => h("td", null, cell)))))));
}

export function facts(pairs) {
  return h("dl", { class: "facts" }, pairs.map(([name, value]) => h("div", null, h("dt", null, name), h("dd", null, value))));
}

export function nowrap(text) {
  return h("span", { class: "nowrap" }, text);
}

export function input(label, name, attributes = {}) {
  return h("label", null, label, h("input", { name, ...attributes }));
}

// Not type="number", which drops a comma in some locales and makes 75 of 7,5.
export function numberInput(label, name, value, signed = false) {
  const pattern = `${signed ? "-?" : ""}(?![1-9]\\d{0,2},\\d{3}$)(\\d+([.,]\\d*)?|[.,]\\d+)`;
  return input(label, name, { value, pattern, title: "A number such as 7.5, with no thousands mark", inputmode: !signed && "decimal", required: true, autocomplete: "off" });
}

export function decimal(text) {
  return Number(text.replace(",", "."));
}

export function choice(label, name, options, chosen) {
  return h("label", null, label, h("select", { name },
    options.map(([value, text]) => h("option", { value, selected: value === chosen }, text))));
}

// A form that shows the service's refusal beside its button.
export function form(fields, buttons, submit) {
  const error = h("p", { class: "error", role: "alert" });
  async function onsubmit(event) {
    event.preventDefault();
    try {
      error.textContent = "";
      await submit(Object.fromEntries(new FormData(event.target)));
    } catch (failure) {
      if (!(failure instanceof ApiError)) throw failure;
      error.textContent = failure.message;
    }
  }
  return h("form", { class: "stack", onsubmit }, fields, error, h("div", { class: "row" }, buttons));
}

export function ask(title, fields, verb, submit) {
  const dialog = h("dialog", { "aria-label": title });
  const buttons = [
    h("button", { class: "main" }, verb),
    h("button", { type: "button", onclick: () => dialog.close() }, "Cancel"),
  ];
  dialog.append(form([h("h2", null, title), fields], buttons, async (values) => {
    await submit(values);
    dialog.close();
    changed();
  }));
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
}

// Runs an action that needs no questions, and shows it if the service refuses.
export async function act(action) {
  try {
    await action();
    changed();
  } catch (failure) {
    if (!(failure instanceof ApiError)) throw failure;
    ask("That was not done", h("p", { class: "error" }, failure.message), "Try again", action);
  }
}

export function changed() {
  document.dispatchEvent(new Event("rigpulse:changed"));
}

// The first click may put another alarm or step under the pointer.
document.addEventListener("click", (event) => {
  if (event.detail < 2 || !event.target.closest("button")) return;
  event.preventDefault();
  event.stopPropagation();
}, true);
