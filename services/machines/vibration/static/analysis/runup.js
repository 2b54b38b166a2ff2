// @ts-check
// Bode and polar plots of a run-up or coast-down.

import { get } from "../../../../web/static/api.js";
import { h } from "../../../../web/static/dom.js";
import { figures, group, quantityControl, scaleControl, unitsControl } from "./controls.js";
import { Canvas, dot, stroke, tallPx, ticks, write } from "./drawing.js";
import { Plot, nearest } from "./plot.js";
import { figure, pair, pairText, plain } from "./text.js";

/** @import { Context, View } from "./types.js" */

/** @param {any} critical */
function criticalText(critical) {
  const damping = critical.damping_ratio ? `, damping ${figure(100 * critical.damping_ratio, 2)} %` : "";
  return `Critical ${critical.speed_rpm.toFixed(0)} rpm${damping}`;
}

/**
 * @param {Context} context
 * @returns {View}
 */
export function runupView(context) {
  const { address } = context;
  const [bode, both] = [h("div"), h("div", { class: "runup" })];
  const heightPx = context.compact ? () => 380 : tallPx;
  /** @type {any} */
  let shown = null;
  /** @type {import("./plot.js").Handlers} */
  const handlers = {
    zoom: (range) => context.adjust({ zoom: pairText(range) }),
    hover(x) {
      const at = nearest(shown.x, x ?? 0);
      context.readout(x == null ? "" : `${shown.x[at].toFixed(0)} rpm, ${figure(shown.y[at])} ${shown.y_unit}, lag ${shown.phase_lag_deg[at].toFixed(0)}°`);
    },
  };
  both.append(bode);
  context.host.append(both);
  const level = new Plot(bode, () => 0.56 * heightPx(), handlers, 2);
  const lag = new Plot(bode, () => 0.44 * heightPx(), handlers, 0);
  const polar = new Canvas(both, "Polar plot", heightPx);
  return {
    refreshS: 10,
    load: () => get("analysis/runup", address),
    draw(data) {
      shown = data;
      const common = { xLabel: "Speed, rpm", range: pair(address.zoom) ?? /** @type {[number, number]} */ ([data.x[0], data.x.at(-1)]) };
      const marks = data.critical_speeds.map((/** @type {any} */ one) => ({ x: one.speed_rpm, label: criticalText(one), colour: "cursor" }));
      const line = { x: data.x, colour: "trace", width: 1.5 };
      level.draw({ ...common, lines: [{ ...line, y: data.y }], yLabel: `1×, ${data.y_unit}`, yScale: "zero", marks });
      lag.draw({ ...common, lines: [{ ...line, y: data.phase_lag_deg }], yLabel: "Phase lag, °", yScale: "free", marks: marks.map((/** @type {any} */ mark) => ({ ...mark, label: "" })) });
      polar.paint((pen, width, height) => drawPolar(pen, width, height, data));
    },
    controls: (data) => [quantityControl(context, data), scaleControl(context), unitsControl(context)],
    side: (data) => data && (data.critical_speeds.length
      ? data.critical_speeds.map((/** @type {any} */ one) => group(`Critical speed ${one.speed_rpm.toFixed(0)} rpm`, figures([
        [data.y_title, `${figure(one.level)} ${data.y_unit}`],
        ["Phase lag", `${one.phase_lag_deg.toFixed(0)}°`],
        ["Damping ratio", one.damping_ratio ? `${figure(100 * one.damping_ratio, 2)} %` : "Too few points to tell"],
        ["Amplification", figure(one.amplification, 2)],
      ])))
      : group("Critical speeds", h("p", { class: "soft" }, "None shows in this range of speed."))),
    settings: (data) => [`${data.y_title} from ${data.x[0].toFixed(0)} to ${data.x.at(-1).toFixed(0)} rpm`, ...data.critical_speeds.map(criticalText)],
    table: (data) => [
      ["Speed (rpm)", `${data.y_title} (${data.y_unit})`, "Phase lag (deg)"],
      ...data.x.map((/** @type {number} */ rpm, /** @type {number} */ at) => [rpm, data.y[at], data.phase_lag_deg[at]]),
    ],
    destroy: () => [level, lag, polar].forEach((plot) => plot.destroy()),
  };
}

/**
 * Zero lag is at the top, and lag grows clockwise.
 * @param {CanvasRenderingContext2D} pen
 * @param {number} width
 * @param {number} height
 * @param {any} data
 */
function drawPolar(pen, width, height, data) {
  const radius = Math.min(width - 76, height - 70) / 2;
  const reach = 1.08 * Math.max(...data.y) || 1;
  /** @type {(level: number, lagDeg: number) => [number, number]} */
  const at = (level, lagDeg) => {
    const [angle, length] = [(lagDeg * Math.PI) / 180, (radius * level) / reach];
    return [width / 2 + length * Math.sin(angle), height / 2 - 8 - length * Math.cos(angle)];
  };
  const rings = ticks(0, reach, 4).slice(1);
  for (const level of [...rings, reach]) stroke(pen, level === reach ? "line" : "grid", Array.from({ length: 73 }, (_, step) => at(level, 5 * step)));
  for (let degrees = 0; degrees < 360; degrees += 45) {
    stroke(pen, "grid", [at(0, 0), at(reach, degrees)]);
    write(pen, `${degrees}°`, ...at(reach * (1 + 18 / radius), degrees));
  }
  for (const level of rings) write(pen, plain(level), ...at(level, 22));
  write(pen, `${data.y_unit} at the phase lag`, width / 2, height / 2 + radius + 30);
  stroke(pen, "trace", data.x.map((/** @type {number} */ _, /** @type {number} */ index) => at(data.y[index], data.phase_lag_deg[index])), 1.5);
  const end = { speed_rpm: data.x.at(-1), level: data.y.at(-1), phase_lag_deg: data.phase_lag_deg.at(-1) };
  for (const one of [end, ...data.critical_speeds.filter((/** @type {any} */ critical) => critical.level != null)]) {
    const [[x, y], ink] = [at(one.level, one.phase_lag_deg), one === end ? "ink" : "cursor"];
    dot(pen, ink, x, y);
    write(pen, `${one.speed_rpm.toFixed(0)} rpm`, x + (x > width / 2 ? -8 : 8), y - 10, x > width / 2 ? "right" : "left", ink);
  }
}
