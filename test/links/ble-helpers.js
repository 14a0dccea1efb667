// Shared by the quick and the long tests of ble: links.

import { onTestFinished, vi } from "vitest";
import { openLink } from "../../dist/host/index.js";
import { SimulatedRing } from "../../dist/simulators/devices/index.js";
import { servicesOfFile } from "../support/virtual-radio/index.js";
import { EchoDevice, services } from "./echo.js";

export const until = (condition) => vi.waitUntil(condition, { timeout: 60_000, interval: 5 });

export async function open(name, options) {
  const link = await openLink(name, options);
  onTestFinished(() => link.close());
  return link;
}

export async function addEcho(radio, settings) {
  const device = new EchoDevice();
  return Object.assign(await radio.add({ device, services: services(), ...settings }), { written: device.written });
}

export async function firstOf(count, devices) {
  const found = [];
  for await (const device of devices) if (found.push(device) === count) break;
  return found;
}

export const addRing = (radio, name, more) =>
  radio.add({ name, device: new SimulatedRing(), services: servicesOfFile("colmi-r02"), ...more });
