// @ts-check
// A point's bearing health: its ratio to the baseline, and the trend of that.

import { get, throttled } from "../../../web/static/api.js";
import { h, patch } from "../../../web/static/dom.js";
import { fieldText, number } from "../../../web/static/format.js";
import { trendPanel } from "../../../web/static/panels/trend.js";
import { facts, panel } from "../../../web/static/parts.js";
import { baselinesView } from "./baselines.js";

/** @import { Machine, MakePanel } from "../../../web/static/extensions.js" */
/** @import { Learning } from "./baselines.js" */

const MEANING = "High-frequency acceleration as a multiple of its baseline: 1 is unchanged, 2 a warning and 5 danger.";

/** @type {MakePanel} */
export function healthPanel(node, machine, { measurement, point }) {
  const own = (/** @type {Machine} */ now) => now.minor.find((one) => one.measurement === "bearing_health" && one.point === point);
  if (measurement !== "vibration" || !own(machine)) return null;
  // A machine with a diagnosis has its baselines' buttons in that panel.
  const teaches = !machine.minor.some((one) => one.measurement === "orders" && one.point === point);
  const [top, below] = [h("div"), h("div")];
  node.append(h("div", { class: "stack" }, top, below));
  /** @type {Learning | undefined} */
  let learning;
  /** @type {{ update: () => unknown, destroy: () => unknown } | undefined} */
  let trend;
  const load = throttled(1900, async () => {
    learning = await get("diagnosis/learning", { machine: machine.name });
  });

  /** @param {Machine} now */
  function update(now) {
    const health = own(now);
    // A sensor that does not reach above 1 kHz has nothing to show.
    if (!health?.time || health.quality === "band_limited") return;
    const { fields } = health;
    const level = (/** @type {string} */ field) => fieldText("bearing_health", field, fields[field]);
    patch(top, panel(`Bearing health · ${point}`,
      h("div", { class: "live" }, facts([
        ["Health ratio", fields.health_ratio ? number(fields.health_ratio, 2) : "–"],
        ["High-frequency acceleration", level("high_frequency_rms_m_s2")],
        ["In the baseline", level("baseline_rms_m_s2")],
        ["Envelope level", level("envelope_rms_m_s2")],
      ])),
      h("p", { class: "small soft" }, MEANING),
      teaches && learning && baselinesView(machine.name, learning.health_baselines[point], learning)));
    if (fields.health_ratio) trend ??= trendPanel(below, machine, health);
    trend?.update();
    if (teaches) load();
  }

  return { update, destroy: () => trend?.destroy() };
}
