export { SimulatedRing, type SimulatedRingOptions } from "./colmi-ring.js";
export { ExampleDevice, type ExampleDeviceOptions } from "./example-device.js";
export { type MotionSample, SimulatedWatch, type SimulatedWatchOptions } from "./infinitime-watch.js";
export { type LinkCheck, type LinkFixture, linkContract } from "./link-contract.js";
export { type Notify, type Peripheral, type SimulatedDevice, SimulatedLink } from "./simulated-link.js";
