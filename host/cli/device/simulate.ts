import { StepwireError } from "../../../common/index.js";
import { SimulatedEsp32 } from "../../../simulators/devices/index.js";
import { serveBlufiOverTcp, serveOverTcp } from "../../../simulators/services/internal.js";
import { formatAddress, loadSimulatedDevices, parseAddress } from "../../links/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { aborted, interruption } from "../interrupt.js";
import { type CommonOptions, progress, result } from "../output.js";

export interface SimulateOptions extends CommonOptions {
  readonly listen: string;
}

export async function simulate(name: string, options: SimulateOptions): Promise<void> {
  if (!options.listen.startsWith("tcp:")) {
    throw new StepwireError("USAGE", "--listen takes tcp:HOST:PORT, such as tcp:127.0.0.1:9000.");
  }
  const address = parseAddress("tcp", options.listen.slice("tcp:".length));
  const stop = interruption();
  const device = (await loadSimulatedDevices()).simulatedDevice(name);
  const isBlufi = device instanceof SimulatedEsp32;
  const bridge = await (isBlufi
    ? serveBlufiOverTcp(device, address)
    : serveOverTcp(loadProtocol(name), device, address));
  const link = `tcp:${formatAddress({ ...address, port: bridge.port })}`;
  result(options, { link }, `A simulated ${name} is at ${link}. Ctrl-C stops it.`);
  progress(`In another terminal: stepwire ${isBlufi ? "provision" : `send ${name} COMMAND`} --link ${link}`);
  await aborted(stop);
  await bridge.close();
}
