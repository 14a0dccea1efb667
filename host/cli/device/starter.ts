// A first protocol file for a BLE device: a command for all that each characteristic can do, with its bytes left raw.

import type { GattService } from "../../../devices/index.js";
import { shortUuid } from "../../../devices/internal.js";
import { FORMAT_VERSION } from "../../../language/index.js";

/** Those that wearables and gadgets most often have. */
export const STANDARD_NAMES: ReadonlyMap<string, string> = new Map(
  Object.entries({
    "1800": "Generic Access",
    "1801": "Generic Attribute",
    "1805": "Current Time",
    "180a": "Device Information",
    "180d": "Heart Rate",
    "180f": "Battery",
    "1814": "Running Speed and Cadence",
    "2a00": "Device Name",
    "2a01": "Appearance",
    "2a04": "Preferred Connection Parameters",
    "2a05": "Service Changed",
    "2a19": "Battery Level",
    "2a24": "Model Number",
    "2a25": "Serial Number",
    "2a26": "Firmware Revision",
    "2a27": "Hardware Revision",
    "2a28": "Software Revision",
    "2a29": "Manufacturer Name",
    "2a2b": "Current Time",
    "2a37": "Heart Rate Measurement",
    "2a38": "Body Sensor Location",
    "2a53": "RSC Measurement",
  }),
);

/** Every device has these, and they belong to the Bluetooth stack. */
const HOUSEKEEPING = ["1800", "1801"];
const RAW = [{ name: "data", type: "BYTES" }];

type Characteristic = GattService["characteristics"][number];

export function isHousekeeping({ uuid }: GattService): boolean {
  return HOUSEKEEPING.includes(shortUuid(uuid));
}

export const canRead = ({ properties }: Characteristic): boolean => properties.includes("read");
export const canWrite = ({ properties }: Characteristic): boolean =>
  properties.some((each) => each.startsWith("write"));
export const canNotify = ({ properties }: Characteristic): boolean =>
  properties.includes("notify") || properties.includes("indicate");

function label({ uuid }: Characteristic): string {
  const short = shortUuid(uuid);
  return (STANDARD_NAMES.get(short) ?? short.slice(0, 8)).toUpperCase().replaceAll(" ", "_");
}

function commandsOf({ uuid, characteristics }: GattService): { identifier: string }[] {
  const message = (each: Characteristic, more: object | false) => ({
    ...(uuid && { service: shortUuid(uuid) }),
    characteristic: shortUuid(each.uuid),
    ...more,
    payloads: RAW,
  });
  const request = (each: Characteristic) =>
    message(each, !each.properties.includes("write") && { withResponse: false });
  const response = (each: Characteristic) =>
    message(each, !each.properties.includes("notify") && { type: "indication" });
  const [writable, notifying] = [characteristics.filter(canWrite), characteristics.filter(canNotify)];
  // With one way back, that is where replies come.
  const replies = notifying.length === 1 ? notifying : [];
  return [
    ...characteristics
      .filter(canRead)
      .map((each) => ({ identifier: `READ_${label(each)}`, response: message(each, { read: true }) })),
    ...writable.map((each) => ({ identifier: `WRITE_${label(each)}`, request: request(each) })),
    ...writable.flatMap((each) =>
      replies.map((back) => ({ identifier: `ASK_${label(each)}`, request: request(each), response: response(back) })),
    ),
    ...notifying.map((each) => ({ identifier: `ON_${label(each)}`, response: response(each) })),
  ];
}

export function starterFile(name: string, services: readonly GattService[]) {
  const uses = new Map<string, number>();
  const own = services.filter((service) => !isHousekeeping(service));
  const commands = (own.length > 0 ? own : services).flatMap(commandsOf).map((command) => {
    const use = (uses.get(command.identifier) ?? 0) + 1;
    uses.set(command.identifier, use);
    return use === 1 ? command : { ...command, identifier: `${command.identifier}_${use}` };
  });
  const description = "A starter file. Rename the commands, and replace each data field with the fields of the frame.";
  return { formatVersion: FORMAT_VERSION, name, description, commands };
}
