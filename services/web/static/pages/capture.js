import { apiUrl, get, throttled } from "../api.js";
import { Chart } from "../chart.js";
import { h } from "../dom.js";
import { dateTime, words } from "../format.js";
import { panel } from "../parts.js";

export function capturePage(root, { id, machine, alarm }) {
  const path = `captures/${encodeURIComponent(id)}`;
  const title = h("h1", null, `${alarm ?? "Signals around an alarm"} · ${machine ?? ""}`);
  const charts = [];

  const load = throttled(1900, async () => {
    const capture = await get(path).catch((error) => {
      root.replaceChildren(title, panel(null, h("p", { class: "soft" }, words(error.message))));
      throw error;
    });
    root.replaceChildren(h("div", { class: "row apart" },
      h("div", null, title, h("p", { class: "soft" }, dateTime(capture.time))),
      h("a", { class: "button", download: true, href: apiUrl(`${path}/blocks`) }, "Download all")));
    for (const { channel, unit, waveform } of capture.traces) {
      const chart = new Chart({ height: 200, xUnit: "s", xLabel: "Time from the alarm, s" });
      const csv = h("a", { class: "button", download: true, href: apiUrl(`${path}/csv`, { channel }) }, "CSV");
      root.append(panel(null, h("div", { class: "row apart" }, h("h2", null, channel), csv), chart.node));
      chart.draw({ x: waveform.time_s, low: waveform.low, high: waveform.high, unit, marks: [[0, "Alarm"]] });
      charts.push(chart);
    }
  });

  return { update: () => charts.length || load(), destroy: () => charts.forEach((chart) => chart.destroy()) };
}
