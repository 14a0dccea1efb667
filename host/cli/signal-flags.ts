import { type Command, Option } from "commander";
import { decimal } from "./link-flags.js";

const FUSION_MODES = ["ndof", "imuPlus", "compass", "m4g"];

export function withSignalFlags(command: Command): Command {
  return command
    .requiredOption("--signal <name...>", "such as acc, gyro or quaternion; mag@25 has a rate of its own")
    .option("--rate <hz>", "samples per second (default: 100, or the sensor's usual rate)", decimal(0.001, 3200))
    .option("--range <range...>", "2, 4, 8 or 16 g (default: 8); 125, 250, 500, 1000 or 2000 deg/s (default: 2000)")
    .addOption(new Option("--mode <mode>", "of sensor fusion (default: ndof)").choices(FUSION_MODES));
}
