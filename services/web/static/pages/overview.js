import { isLost, state } from "../api.js";
import { h, patch } from "../dom.js";
import { link } from "../parts.js";
import { ageText, machineBadge, machineSummary, reading } from "../readings.js";

const MOST_READINGS = 6;

export function overviewPage(root) {
  return {
    update() {
      const { machines } = state.overview;
      const abnormal = machines.filter((machine) => !["normal", "stopped"].includes(machine.status)).length;
      const summary = abnormal ? `${abnormal} of ${machines.length} need attention` : "None needs attention";
      patch(root,
        h("div", { class: "row apart" }, h("h1", null, "Machines"),
          h("p", { class: "soft" }, !machines.length ? "The site file has no machine" : !isLost() && summary)),
        h("div", { class: "cards" }, machines.map(card)));
    },
  };
}

function card(machine) {
  const alarms = state.overview.alarms.filter((alarm) => alarm.machine === machine.name);
  const waiting = alarms.filter((alarm) => ["active", "returned"].includes(alarm.state)).length;
  const count = `${alarms.length || "No"} alarm${alarms.length === 1 ? "" : "s"}`;
  const hidden = machine.points.length - MOST_READINGS;
  // With too many points for the card, those in trouble are the ones to show.
  const rank = (point) => (hidden > 0 ? { D: 0, C: 1 }[point.fields.zone] ?? (point.stale || point.quality !== "good" ? 2 : 3) : 0);
  const points = machine.points.toSorted((a, b) => rank(a) - rank(b)).slice(0, MOST_READINGS);
  return h("a", { class: `panel card ${isLost() ? "unknown" : machine.status}`, href: link("machine", { name: machine.name }), "data-key": machine.name },
    h("header", null,
      h("div", { class: "row apart" }, h("h2", null, machine.name), machineBadge(machine)),
      h("p", { class: "small soft" }, machineSummary(machine))),
    h("div", null, points.map((point) => reading(machine, point)), hidden > 0 && h("p", { class: "reading small soft" }, `${hidden} more`)),
    h("footer", { class: "row apart small soft" },
      h("span", null, waiting ? h("b", null, `${count}, ${waiting} not acknowledged`) : count),
      h("span", null, ageText(machine.age_s))));
}
