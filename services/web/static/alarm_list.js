// Standing alarms, with what an operator can do about each.

import { mayAct, send } from "./api.js";
import { h } from "./dom.js";
import { dateTime, words } from "./format.js";
import { act, ask, badge, choice, input, link } from "./parts.js";

const SHELF = [[3600, "1 hour"], [28800, "8 hours"], [86400, "1 day"], [604800, "1 week"]];
const STATES = { active: "Not acknowledged", acknowledged: "Acknowledged", returned: "Returned to normal", shelved: "Shelved" };

export function alarmList(alarms) {
  return h("div", { class: "alarms live" }, alarms.map(alarmRow));
}

function alarmRow(alarm) {
  const calm = !alarm.present || alarm.state === "shelved";
  const notes = [
    alarm.raised_at && `Since ${dateTime(alarm.raised_at)}`,
    alarm.by && `${words(alarm.state)} by ${alarm.by} at ${dateTime(alarm.by_at)}`,
    alarm.shelved_until && `until ${dateTime(alarm.shelved_until)}`,
    alarm.comment && `“${alarm.comment}”`,
  ];
  return h("article", { class: `alarm ${alarm.state} ${calm ? "" : alarm.level}`, "data-key": JSON.stringify([alarm.machine, alarm.point, alarm.state]) },
    h("div", null, badge(alarm.level ?? "normal", words(alarm.level ?? "normal"), calm), h("div", { class: "small soft" }, STATES[alarm.state])),
    h("div", null,
      h("h3", null, alarm.message, h("span", { class: "soft" }, ` · ${alarm.machine} · ${alarm.measured_point}`)),
      h("p", null, alarm.evidence),
      h("p", { class: "soft" }, alarm.advice),
      h("p", { class: "small soft" }, notes.filter(Boolean).join(" · "))),
    h("div", { class: "row" }, mayAct() && actions(alarm), captureLink(alarm, "button")));
}

export function captureLink(alarm, style) {
  return alarm.capture && h("a", { class: style, href: link("capture", { id: alarm.capture, machine: alarm.machine, alarm: alarm.message }) }, "Signals");
}

function actions({ machine, point, state, message }) {
  const post = (action, more) => send(`alarms/${action}`, { machine, point, ...more });
  const shelve = () => ask(`Shelve: ${message}`,
    [choice("For", "duration_s", SHELF), input("Reason", "comment", { maxlength: 500 })],
    "Shelve", ({ duration_s, comment }) => post("shelve", { duration_s: Number(duration_s), comment: comment || null }));
  if (state === "shelved") return h("button", { onclick: () => act(() => post("unshelve")) }, "Unshelve");
  return [
    state !== "acknowledged" && h("button", { class: "main", onclick: () => act(() => post("acknowledge")) }, "Acknowledge"),
    h("button", { onclick: shelve }, "Shelve…"),
  ];
}
