import { get, throttled } from "../api.js";
import { deviceTable } from "../device_table.js";
import { patch } from "../dom.js";
import { panel } from "../parts.js";

export function devicesPanel(node, machine) {
  let devices = [];
  const show = () => patch(node, panel("Devices", deviceTable(devices)));
  const load = throttled(1900, async () => {
    devices = (await get("system")).devices.filter(({ name }) => machine.devices.includes(name));
    show();
  });
  return { update: () => (show(), load()) };
}
