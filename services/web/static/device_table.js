import { isLost } from "./api.js";
import { h } from "./dom.js";
import { dateTime, withUnit, words } from "./format.js";
import { badge, nowrap, table } from "./parts.js";

export function deviceTable(devices) {
  return table(["Device", "State", "Link", "Rate", "Last good read", "Errors"], devices.map((device) => [
    h("b", null, device.name),
    isLost() || device.online == null ? badge("unknown", "Unknown") : device.online ? badge("normal", "Online") : badge("warning", "Offline"),
    [device.link, h("div", { class: "small soft" }, device.address)],
    nowrap(withUnit(device.rate_hz, "Hz")),
    nowrap(dateTime(device.last_good_read)),
    [
      Object.entries(device.errors).map(([cause, count]) => `${words(cause)}: ${count}`).join(", ") || "None",
      device.detail && h("div", { class: "small soft" }, device.detail),
    ],
  ]), "No devices.");
}
