// @ts-check
// What a trend may show, and fetching it. A key is "measurement.field" or "band:LOW:HIGH:quantity".

import { get, state } from "../../../../web/static/api.js";

/** @import { Address } from "./types.js" */
/** @typedef {{ point: string, x: number[], y: (number | null)[], doubtful?: number[][] }} Line */
/** @typedef {{ key: string, unit: string, lines: Line[] }} Trend */

const MEASUREMENTS = ["vibration", "bearing_health", "imbalance", "orders"];
const HOUR_MS = 3600e3;

/**
 * @param {string} name
 * @returns {any}
 */
export function machineNow(name) {
  return /** @type {any} */ (state.overview).machines.find((/** @type {any} */ one) => one.name === name) ?? { points: [], minor: [] };
}

/**
 * @param {string} measurement
 * @returns {Record<string, any>}
 */
function fieldsOf(measurement) {
  return /** @type {any} */ (state.glossary).measurements[measurement] ?? {};
}

/** @param {string} key */
export function trendTitle(key) {
  const [kind, low, high, quantity] = key.split(":");
  if (kind === "band") return `${low}–${high} Hz ${quantity}`;
  const [measurement, field] = key.split(".");
  return fieldsOf(measurement)[field]?.label ?? key;
}

/**
 * Each key with its title. The band's corners are settings, and no trend.
 * @param {string} machine
 * @returns {[string, string][]}
 */
export function trendChoices(machine) {
  const { points, minor } = machineNow(machine);
  const keys = MEASUREMENTS.filter((name) => [...points, ...minor].some((one) => one.measurement === name)).flatMap((name) =>
    Object.entries(fieldsOf(name)).filter(([field, info]) => info.numeric && !/^band_(low|high)_hz$/.test(field)).map(([field]) => `${name}.${field}`));
  return keys.filter((key, at) => keys.findIndex((other) => trendTitle(other) === trendTitle(key)) === at).map((key) => [key, trendTitle(key)]);
}

/**
 * In Unix milliseconds. With no dates it reaches back to the first snapshot.
 * @param {Address} address
 */
export async function periodOf(address) {
  const given = (/** @type {string} */ key) => Date.parse(address[key] ?? "");
  const nowMs = Date.parse(/** @type {any} */ (state.overview).time) + 2000;
  const spanMs = 1000 * Number(address.span_s);
  const end = given("end") || Math.min(nowMs, given("time") + spanMs / 2 || nowMs);
  if (given("start") < end || spanMs > 0) return { start: given("start") < end ? given("start") : end - spanMs, end };
  const first = (await get("snapshots", { machine: address.machine })).at(-1);
  const start = Math.min(end - HOUR_MS / 6, Date.parse(first?.time) || end - 24 * HOUR_MS, given("time") || end);
  return { start: start - 0.03 * (end - start), end: given("end") || end + 0.02 * (end - start) };
}

/**
 * @param {string} key
 * @param {string} machine
 * @param {string[]} points
 * @param {{ start: string, end: string }} dates
 * @returns {Promise<Trend>}
 */
export async function loadTrend(key, machine, points, dates) {
  const [kind, low, high, quantity] = key.split(":");
  if (kind === "band") {
    const waveforms = points.filter((point) => machineNow(machine).points.some((/** @type {any} */ one) => one.point === point && one.waveform));
    const answers = await Promise.all(waveforms.map((point) => get("analysis/band-trend", { machine, point, band: `${low},${high}`, quantity, ...dates })));
    const lines = answers.map(({ time, level, doubtful }, at) => {
      /** @type {number[]} */
      const x = time.map((/** @type {string} */ one) => Date.parse(one) / 1000);
      return { point: waveforms[at], x, y: level, doubtful: x.flatMap((one, index) => (doubtful[index] ? [[one, level[index]]] : [])) };
    });
    return { key, unit: answers[0]?.unit ?? "", lines };
  }
  const [measurement, field] = key.split(".");
  const answers = await Promise.all(points.map((point) => get("trend", { machine, point, measurement, field, ...dates })));
  return { key, unit: fieldsOf(measurement)[field].unit, lines: answers.map((answer, at) => ({ point: points[at], ...withBreaks(answer) })) };
}

/**
 * A line must not bridge a time with no data.
 * @param {{ time_ms: number[], step_ms: number, mean: number[], doubtful: boolean[] }} trend
 */
function withBreaks({ time_ms: times, step_ms: stepMs, mean, doubtful }) {
  const gaps = times.slice(1).map((time, at) => time - times[at]);
  /** @type {{ x: number[], y: (number | null)[] }} */
  const line = { x: [], y: [] };
  times.forEach((time, at) => {
    // A history may be sparse in one part and dense in another, so a gap is judged by its neighbours.
    if (gaps[at - 1] > 2.5 * Math.max(stepMs, gaps[at - 2] ?? 0, gaps[at] ?? 0)) {
      line.x.push((time - 1) / 1000);
      line.y.push(null);
    }
    line.x.push(time / 1000);
    line.y.push(mean[at]);
  });
  return { ...line, doubtful: times.flatMap((time, at) => (doubtful[at] ? [[time / 1000, mean[at]]] : [])) };
}
