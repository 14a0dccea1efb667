// Turns noble's view of an advertising device into an Advertisement.

import { fullUuid } from "../../../../../devices/internal.js";
import type { Advertisement } from "../../messages.js";
import type { Peripheral } from "./api.js";

const UNKNOWN_RSSI = 127;
const COMPANY_BYTES = 2;
// The types of the fields in an advertisement, from Bluetooth's Assigned Numbers, 2.3.
const MANUFACTURER_DATA = 0xff;
const SERVICE_DATA_UUID_BYTES = new Map([
  [0x16, 2],
  [0x20, 4],
  [0x21, 16],
]);

interface DataFields {
  /** Each begins with its company identifier. */
  readonly manufacturer: Buffer[];
  readonly service: { readonly uuid: string; readonly data: Buffer }[];
}

/** A malformed advertisement can hold a UUID of any length. */
function isUuid(text: string): boolean {
  return /^([0-9a-f]{1,8}|[0-9a-f]{32})$/i.test(text.replaceAll("-", ""));
}

/** noble itself keeps only the last manufacturer data that it hears, so a scan response hides an advertisement's. */
function parseDataFields(packets: readonly Buffer[]): DataFields {
  const fields: DataFields = { manufacturer: [], service: [] };
  for (const packet of packets) {
    for (let rest = packet; rest.length >= 2; ) {
      const [length = 0, type = 0] = rest;
      if (length === 0 || length >= rest.length) break;
      const value = rest.subarray(2, 1 + length);
      const uuidBytes = SERVICE_DATA_UUID_BYTES.get(type);
      if (type === MANUFACTURER_DATA) fields.manufacturer.push(value);
      if (uuidBytes !== undefined && value.length >= uuidBytes) {
        const uuid = Buffer.from(value.subarray(0, uuidBytes)).reverse().toString("hex");
        fields.service.push({ uuid, data: value.subarray(uuidBytes) });
      }
      rest = rest.subarray(1 + length);
    }
  }
  return fields;
}

function dataFieldsOf({ packets, manufacturerData, serviceData = [] }: Peripheral["advertisement"]): DataFields {
  if (packets) return parseDataFields([packets.advertisement, packets.scanResponse]);
  return {
    manufacturer: manufacturerData ? [manufacturerData] : [],
    service: serviceData.filter(({ uuid }) => isUuid(uuid)),
  };
}

/** If a company or a service has data twice, the later wins, as in BlueZ. */
export function advertisementOf({ id, address, rssi, connectable, advertisement }: Peripheral): Advertisement {
  const { localName, serviceUuids = [] } = advertisement;
  const { manufacturer, service } = dataFieldsOf(advertisement);
  const uuids = [...serviceUuids.filter(isUuid), ...service.map(({ uuid }) => uuid)];
  return {
    id,
    address: address && address !== "unknown" ? address.toLowerCase().replaceAll("-", ":") : undefined,
    name: localName?.replace(/\0.*$/s, "") || undefined,
    rssi: rssi === UNKNOWN_RSSI ? undefined : rssi,
    connectable: connectable === undefined || Boolean(connectable),
    services: [...new Set(uuids.map(fullUuid))],
    manufacturerData: Object.fromEntries(
      manufacturer
        .filter(({ length }) => length >= COMPANY_BYTES)
        .map((field) => [field.readUInt16LE(0), field.subarray(COMPANY_BYTES)]),
    ),
    serviceData: Object.fromEntries(service.map(({ uuid, data }) => [fullUuid(uuid), data])),
  };
}
