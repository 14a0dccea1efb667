import { createHash } from "node:crypto";
import type { Link } from "../../devices/index.js";
import { servicesOf } from "../../devices/internal.js";
import { modelOf } from "../../language/index.js";
import {
  ExampleDevice,
  type SimulatedDevice,
  SimulatedEsp32,
  SimulatedMetaMotion,
  SimulatedRing,
} from "../../simulators/devices/index.js";
import { bundledNames, loadProtocol } from "../protocol-files.js";
import { esp32Options } from "./simulated-esp32.js";

/** Devices with a life of their own. Any other name is a protocol file, which answers from its examples. */
const MODELS = new Map<string, () => SimulatedDevice>([["colmi-r02", () => new SimulatedRing()]]);
const BOARDS = ["esp32", "metamotion-s", "metamotion-rl"];

/** Six hex digits, as a board's are, and the same for a name in every run. */
function serialOf(model: string, suffix = ""): string {
  return createHash("sha256").update(`${model}${suffix}`).digest("hex").slice(0, 6).toUpperCase();
}

export function metaMotionNamed(name: string): { model: "s" | "rl"; serial: string } | undefined {
  const [, model, suffix] = /^metamotion-(s|rl)(#.+)?$/.exec(name) ?? [];
  return model === "s" || model === "rl" ? { model, serial: serialOf(model, suffix) } : undefined;
}

/** The name of an ESP32 may go on with its settings, after commas, and that of a further MetaMotion with "#2". */
function modelNamed(name: string): (() => SimulatedDevice) | undefined {
  const [first, ...settings] = name.split(",");
  const board = metaMotionNamed(name);
  if (board) return () => new SimulatedMetaMotion(board);
  return first === "esp32" ? () => new SimulatedEsp32(esp32Options(settings)) : MODELS.get(name);
}

const devices = new Map<string, SimulatedDevice>();

/** A name is one device for as long as the process runs, so that a reconnection finds it as it was left. */
export function simulatedDevice(name: string): SimulatedDevice {
  const device = devices.get(name) ?? modelNamed(name)?.() ?? new ExampleDevice(loadProtocol(name, BOARDS));
  devices.set(name, device);
  return device;
}

export function replaceSimulated(name: string, device: SimulatedDevice): void {
  devices.set(name, device);
}

export function openSimulated(name: string): Link {
  const link = simulatedDevice(name).connect();
  link.identity = `sim:${name}`;
  if (!modelNamed(name) || bundledNames().includes(name)) link.services ??= servicesOf(modelOf(loadProtocol(name)));
  return link;
}
