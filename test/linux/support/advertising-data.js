// Builds an advertisement and its scan response (Supplement to the Bluetooth Core, Part A, 1).

import { blenoUuid } from "../../support/gatt-server.js";
import { u16 } from "../../support/virtual-radio/controller.js";

const BYTES_MAX = 31;
const [FLAGS, NAME, MANUFACTURER_DATA] = [0x01, 0x09, 0xff];
const DISCOVERABLE_LE_ONLY = 0x06;
/** By the length of the UUID. */
const SERVICE = { 2: 0x03, 16: 0x07 };
const SERVICE_DATA = { 2: 0x16, 16: 0x21 };

const field = (type, bytes) => [bytes.length + 1, type, ...bytes];

function withUuid(types, uuid, more = []) {
  const bytes = Buffer.from(blenoUuid(uuid), "hex").reverse();
  return field(types[bytes.length], [...bytes, ...more]);
}

/** `advertised` lists service UUIDs. `manufacturerData` has bytes by company, and `serviceData` by service UUID. */
export function advertisingData({ name, advertised = [], manufacturerData = {}, serviceData = {} }) {
  const advertisement = [
    field(FLAGS, [DISCOVERABLE_LE_ONLY]),
    ...advertised.map((uuid) => withUuid(SERVICE, uuid)),
    ...Object.entries(manufacturerData).map(([id, bytes]) => field(MANUFACTURER_DATA, [...u16(Number(id)), ...bytes])),
    ...Object.entries(serviceData).map(([uuid, bytes]) => withUuid(SERVICE_DATA, uuid, bytes)),
  ].flat();
  const scanResponse = name === undefined ? [] : field(NAME, Buffer.from(name));
  if (Math.max(advertisement.length, scanResponse.length) > BYTES_MAX) {
    throw new Error(`An advertisement and a scan response have room for ${BYTES_MAX} bytes each.`);
  }
  return { advertisement, scanResponse };
}
