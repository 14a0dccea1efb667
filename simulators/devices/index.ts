export { SimulatedBangle, type SimulatedBangleOptions } from "./bangle-watch.js";
export { SimulatedRing, type SimulatedRingOptions } from "./colmi-ring.js";
export { SimulatedEsp32, type SimulatedEsp32Options, type SimulatedNetwork } from "./esp32/index.js";
export { ExampleDevice, type ExampleDeviceOptions } from "./example-device.js";
export {
  SimulatedHuami,
  type SimulatedHuamiOptions,
  SimulatedZeppOs,
  type SimulatedZeppOsOptions,
} from "./huami/band.js";
export { type MotionSample, SimulatedWatch, type SimulatedWatchOptions } from "./infinitime-watch.js";
export { type LinkCheck, type LinkFixture, linkContract } from "./link-contract.js";
export { SimulatedMetaMotion, type SimulatedMetaMotionOptions } from "./metamotion/metamotion.js";
export { SimulatedMoyoung, type SimulatedMoyoungOptions } from "./moyoung-watch.js";
export { type Notify, type Peripheral, type SimulatedDevice, SimulatedLink } from "./simulated-link.js";
export {
  type PadDisplay,
  type SimulatedPadOptions,
  SimulatedTreadmill,
  type SimulatedTreadmillOptions,
  SimulatedWalkingPad,
} from "./walking-pads.js";
