// Forms that the service declares.

import { h } from "./dom.js";
import { words } from "./format.js";
import { badge, choice, input } from "./parts.js";

export function fields(inputs, values = {}, showAll = false) {
  const field = (one) => {
    const value = values[one.name] ?? one.default;
    if (one.kind === "choice") return choice(one.label, one.name, [...(one.default ? [] : [["", "Choose…"]]), ...one.choices.map((name) => [name, /[A-Z]/.test(name) ? name : words(name)])], value);
    const placeholder = [one.kind === "numbers" && "Several: 100, 250", one.optional && "Optional"].filter(Boolean).join(". ");
    return input(one.label, one.name, { value: [value].flat().join(", "), placeholder, required: !one.optional, autocomplete: "off" });
  };
  const [usual, advanced] = [false, true].map((wanted) => inputs.filter((one) => one.advanced === wanted).map(field));
  return [
    h("div", { class: "fields" }, usual),
    advanced.length > 0 && h("details", { open: showAll }, h("summary", null, "More options"), h("div", { class: "fields" }, advanced)),
  ];
}

export function cautions(warnings) {
  return warnings.map(({ message }) => h("div", { class: "caution" }, badge("warning", "Warning"), h("p", null, message)));
}
