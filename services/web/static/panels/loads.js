import { get, mayAct, send, throttled } from "../api.js";
import { Chart } from "../chart.js";
import { h, patch } from "../dom.js";
import { dateTime, number } from "../format.js";
import { ask, panel, table } from "../parts.js";

function resetButton(label, question, path, where) {
  return mayAct() && h("button", { onclick: () => ask(question, h("p", null, "The count begins again. Stored results stay."), "Begin again", () => send(path, {}, "POST", where)) }, label);
}

export function clutchPanel(node, machine, point) {
  if (point.measurement !== "clutch") return null;
  const where = { machine: machine.name };
  const chart = new Chart({ xUnit: "time", fromZero: true });
  const list = h("div", { class: "stack" });
  node.append(h("div", { class: "halves" }, panel("Release torque of each trip", chart.node), panel("Latest trips", list)));
  const load = throttled(1900, async () => {
    const { set_n_m: setNm, trips } = await get("clutch", where);
    chart.draw({ x: trips.map((trip) => trip.time_s), line: trips.map((trip) => trip.release_n_m), unit: "N·m", limits: [[setNm, "Set"]] }, "No trip yet");
    patch(list,
      table(["Trip", "Time", "Release, N·m", "Slip, s", "Impacts", "Engaged at, N·m"], trips.slice(-5).reverse().map((trip) =>
        [String(trip.number), dateTime(trip.time).slice(5), number(trip.release_n_m), number(trip.slip_s, 2), String(trip.impacts || "–"), number(trip.engage_n_m)]), "None yet."),
      h("div", null, resetButton("Set or replaced…", "Was the clutch set or replaced?", "clutch/reset", where)));
  });
  return { update: () => load(), destroy: () => chart.destroy() };
}

// Cycles span many powers of ten, so the bars are logarithmic.
export function loadSpectrumPanel(node, machine, { measurement, point }) {
  if (!["load", "torque"].includes(measurement)) return null;
  const where = { machine: machine.name, measurement, point };
  const load = throttled(4900, async () => {
    const { since, unit, range, cycles } = await get("load-spectrum", where);
    const rows = range.map((top, at) => [top, cycles[at]]).slice(-14);
    const height = (count) => (90 * Math.log10(1 + count)) / Math.log10(1 + Math.max(...cycles));
    const middle = (at) => (100 * (at + 0.5)) / rows.length;
    patch(node, panel(`Rainflow load spectrum · ${point}`,
      rows.length ? h("div", { class: "scroll" }, h("svg", { class: "bars wide", role: "img", "aria-label": "Cycles in each class" }, rows.map(([top, count], at) => [
        h("rect", { x: `${middle(at) - 2}%`, width: "4%", y: 110 - height(count), height: height(count) }),
        h("text", { x: `${middle(at)}%`, y: 104 - height(count) }, String(count)), h("text", { x: `${middle(at)}%`, y: 127 }, number(top))]))) : h("p", { class: "soft" }, "No cycle yet."),
      h("div", { class: "row apart small soft" }, `Cycles with a range up to each figure in ${unit}, since ${dateTime(since)}.`, resetButton("New part…", "Count from zero?", "load-spectrum/reset", where))));
  });
  return { update: () => load() };
}
