// A machine's page is a stack of panels. To add a view, write a panel and list it here.
//
// A panel is a function of (node, machine, point), called when a point is chosen. It returns
// nothing if it does not apply, or else { update(machine, point), destroy() }; update runs each second.

import { alarmList } from "../alarm_list.js";
import { state } from "../api.js";
import { h, patch } from "../dom.js";
import { detailsPanel } from "../panels/details.js";
import { devicesPanel } from "../panels/devices.js";
import { diagnosisPanel } from "../panels/diagnosis.js";
import { drillingPanel } from "../panels/drilling.js";
import { hammerPanel } from "../panels/hammer.js";
import { clutchPanel, loadSpectrumPanel } from "../panels/loads.js";
import { signalPanel } from "../panels/signal.js";
import { trendPanel } from "../panels/trend.js";
import { link } from "../parts.js";
import { ageText, machineBadge, machineSummary, reading } from "../readings.js";

const PANELS = [drillingPanel, hammerPanel, clutchPanel, trendPanel, loadSpectrumPanel, diagnosisPanel, signalPanel, detailsPanel, devicesPanel];

export function machinePage(root, parameters) {
  const [head, body] = [h("div", { class: "stack" }), h("div", { class: "stack" })];
  root.append(head, body);
  let chosen = parameters;
  let panels = null;

  function destroy() {
    panels?.forEach((panel) => panel.destroy?.());
    panels = null;
  }

  function choose({ measurement, point }) {
    chosen = { name: parameters.name, measurement, point };
    history.replaceState(null, "", link("machine", chosen));
    destroy();
    update();
  }

  function update() {
    const machine = state.overview.machines.find(({ name }) => name === parameters.name);
    if (!machine) return patch(head, h("h1", null, "No such machine"));
    const point = machine.points.find((p) => p.measurement === chosen.measurement && p.point === chosen.point) ?? machine.points[0];
    const alarms = state.overview.alarms.filter((alarm) => alarm.machine === machine.name);
    patch(head,
      h("div", null,
        h("div", { class: "row" }, h("h1", null, machine.name), machineBadge(machine),
          machine.minor.some((one) => one.measurement === "balancing") && h("a", { class: "button", href: link("balancing", { name: machine.name }) }, "Balance a rotor")),
        h("p", { class: "soft" }, [machineSummary(machine) + (machine.group_reason ? ` (${machine.group_reason})` : ""), ageText(machine.age_s)].filter(Boolean).join(" · "))),
      alarmList(alarms),
      h("div", { class: "tiles" }, machine.points.map((one) =>
        h("button", { class: "tile", "aria-current": one === point && "true", onclick: () => choose(one) }, reading(machine, one)))));
    if (!point) return;
    if (!panels) {
      body.replaceChildren(...PANELS.map(() => h("div")));
      panels = PANELS.map((make, index) => make(body.children[index], machine, point)).filter(Boolean);
    }
    panels.forEach((panel) => panel.update(machine, point));
  }

  return { update, destroy };
}
