// Drafts a protocol file for a BLE device. It has a command for each operation that a characteristic allows, and each
// command has one field of raw bytes.

import { FORMAT_VERSION } from "../language/index.js";
import { shortUuid } from "./gatt.js";
import type { GattService } from "./link.js";
import { characteristicsFor, isGenericService } from "./raw-access.js";

/** The standard services and characteristics that wearables and gadgets most often have. */
const STANDARD_NAMES: ReadonlyMap<string, string> = new Map(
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

const RAW_FIELDS = [{ name: "data", type: "BYTES" }];

type StarterFile = { formatVersion: number; name: string; description: string; commands: { identifier: string }[] };
type Characteristic = GattService["characteristics"][number];

export function standardName(uuid: string): string | undefined {
  return STANDARD_NAMES.get(shortUuid(uuid));
}

function label({ uuid }: Characteristic): string {
  return (standardName(uuid) ?? shortUuid(uuid).slice(0, 8)).toUpperCase().replaceAll(" ", "_");
}

function commandsOf(service: GattService): { identifier: string }[] {
  const message = (each: Characteristic, more: object | false) => ({
    ...(service.uuid && { service: shortUuid(service.uuid) }),
    characteristic: shortUuid(each.uuid),
    ...more,
    payloads: RAW_FIELDS,
  });
  const request = (each: Characteristic) =>
    message(each, !each.properties.includes("write") && { withResponse: false });
  const response = (each: Characteristic) =>
    message(each, !each.properties.includes("notify") && { type: "indication" });
  const [writable, notifying] = [characteristicsFor("write", service), characteristicsFor("subscribe", service)];
  // If only one characteristic notifies, replies must arrive there.
  const replies = notifying.length === 1 ? notifying : [];
  return [
    ...characteristicsFor("read", service).map((each) => ({
      identifier: `READ_${label(each)}`,
      response: message(each, { read: true }),
    })),
    ...writable.map((each) => ({ identifier: `WRITE_${label(each)}`, request: request(each) })),
    ...writable.flatMap((each) =>
      replies.map((back) => ({ identifier: `ASK_${label(each)}`, request: request(each), response: response(back) })),
    ),
    ...notifying.map((each) => ({ identifier: `ON_${label(each)}`, response: response(each) })),
  ];
}

export function starterFile(name: string, services: readonly GattService[]): StarterFile {
  const uses = new Map<string, number>();
  const own = services.filter((service) => !isGenericService(service));
  const commands = (own.length > 0 ? own : services).flatMap(commandsOf).map((command) => {
    const use = (uses.get(command.identifier) ?? 0) + 1;
    uses.set(command.identifier, use);
    return use === 1 ? command : { ...command, identifier: `${command.identifier}_${use}` };
  });
  const description = "A starter file. Rename the commands, and replace each data field with the fields of the frame.";
  return { formatVersion: FORMAT_VERSION, name, description, commands };
}
