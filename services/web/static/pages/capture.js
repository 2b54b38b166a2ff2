import { apiUrl, get, throttled } from "../api.js";
import { Chart } from "../chart.js";
import { h } from "../dom.js";
import { dateTime, number, words } from "../format.js";
import { badge, link, panel } from "../parts.js";

export function capturePage(root, { id, machine, point, alarm }) {
  const path = `captures/${encodeURIComponent(id)}`;
  const title = h("h1", null, `${alarm ?? "Signals around an alarm"} · `, machine && h("a", { href: link("machine", { name: machine }) }, machine));
  const charts = [];

  const load = throttled(1900, async () => {
    const capture = await get(path, { machine, point }).catch((error) => {
      root.replaceChildren(title, panel(null, h("p", { class: "soft" }, words(error.message))));
      throw error;
    });
    root.replaceChildren(h("div", { class: "row apart" },
      h("div", null, title, h("p", { class: "soft" }, dateTime(capture.time))),
      h("a", { class: "button", download: true, href: apiUrl(`${path}/blocks`, { machine }) }, "Download all")));
    for (const { channel, unit, doubts, waveform, spectrum } of capture.traces) {
      const chart = new Chart({ height: 200, xUnit: "s", xLabel: "Time from the alarm, s" });
      const csv = h("a", { class: "button", download: true, href: apiUrl(`${path}/csv`, { channel, machine }) }, "CSV");
      const lines = spectrum && new Chart({ height: 200, xUnit: "Hz", xLabel: "Frequency, Hz", fromZero: true });
      root.append(panel(null, h("div", { class: "row apart" }, h("div", { class: "row" }, h("h2", null, channel), doubts.map((quality) => badge("unknown", words(quality)))), csv), h("div", { class: "halves" }, chart.node,
        lines && h("div", null, lines.node, h("p", { class: "small soft" }, `Spectrum from ${number(spectrum.from_s, 2)} to ${number(spectrum.to_s, 2)} s, with lines ${number(spectrum.line_spacing_hz)} Hz apart.`)))));
      lines?.draw({ x: spectrum.frequency_hz, line: spectrum.rms, unit: `${unit} RMS` });
      if (lines) charts.push(lines);
      chart.draw({ x: waveform.time_s, low: waveform.low, high: waveform.high, unit, marks: [[0, "Alarm"]] });
      charts.push(chart);
    }
  });

  return { update: () => charts.length || load(), destroy: () => charts.forEach((chart) => chart.destroy()) };
}
