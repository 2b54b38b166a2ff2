import { alarmList, captureLink } from "../alarm_list.js";
import { apiUrl, get, isLost, state, throttled } from "../api.js";
import { h, patch } from "../dom.js";
import { dateTime, words } from "../format.js";
import { badge, nowrap, panel, table } from "../parts.js";

export function alarmsPage(root) {
  let events = [];
  let limit = 50;
  const load = throttled(1900, async () => {
    events = await get("results", { measurement: "alarm", limit });
    show();
  });

  function show() {
    const { alarms } = state.overview;
    const older = () => {
      limit = Math.min(4 * limit, 5000);
      load(true);
    };
    patch(root,
      h("h1", null, "Alarms"),
      alarms.length ? alarmList(alarms) : panel(null, h("p", { class: "soft" }, isLost() ? "Not known." : "No alarm is standing.")),
      panel(null,
        h("div", { class: "row apart" }, h("h2", null, "History"),
          h("a", { class: "button", download: true, href: apiUrl("export.csv", { measurement: "alarm" }) }, "Export CSV")),
        table(["Time", "Event", "Level", "Machine", "What", "By", ""], events.map(historyRow), "No alarm has been raised yet."),
        events.length === limit && limit < 5000 && h("div", null, h("button", { onclick: older }, "Show older"))));
  }

  return { update: () => (show(), load()) };
}

function historyRow(event) {
  const rose = ["raised", "escalated"].includes(event.event);
  const byPerson = ["acknowledged", "shelved", "unshelved"].includes(event.event);
  return [
    nowrap(dateTime(event.time)),
    words(event.event),
    event.level && badge(event.level, words(event.level), true),
    [event.machine, h("div", { class: "small soft" }, event.point.replace(/\.[^.]*$/, ""))],
    [event.message, h("div", { class: "small soft" }, rose ? event.evidence : byPerson && event.comment)],
    byPerson && event.by,
    rose && captureLink(event),
  ];
}
