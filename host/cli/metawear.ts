// What the verbs "record" and "log" share.

import { type Command, Option } from "commander";
import { MetaWear, type MetaWearOptions } from "../../devices/metawear/index.js";
import { FUSION_MODES } from "../../devices/metawear/internal.js";
import { type Opener, reconnectingTo } from "../links/index.js";
import { decimal } from "./flags.js";

export function withSignalFlags(command: Command): Command {
  return command
    .requiredOption("--signal <name...>", "such as acc, gyro or quaternion; mag@25 sets the rate of one signal")
    .option("--rate <hz>", "samples per second (default: 100, or the sensor's usual rate)", decimal(0.001, 3200))
    .option("--range <range...>", "2, 4, 8 or 16 g (default: 8); 125, 250, 500, 1000 or 2000 deg/s (default: 2000)")
    .addOption(
      new Option("--mode <mode>", "the mode of sensor fusion (default: ndof)").choices(Object.keys(FUSION_MODES)),
    );
}

/** If the link is lost, the returned board reconnects to the same device, even if the name also matches others. */
export async function connectBoard(open: Opener, name: string, options: MetaWearOptions): Promise<MetaWear> {
  const first = await open(name, options.signal);
  return MetaWear.connect(reconnectingTo(first, open, name), options).catch(async (error: unknown) => {
    await first.close();
    throw error;
  });
}
