import { listed, StepwireError } from "../../../common/index.js";
import type { HeardFrame } from "../../../devices/index.js";
import { clockTime } from "../../../devices/internal.js";
import { codecOf, describeReceived, modelOf, type Protocol, withoutSecrets } from "../../../language/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { interruption } from "../interrupt.js";
import type { LinkOptions } from "../link-flags.js";
import { note, progress, result } from "../output.js";
import { protectFromCapture } from "./capture.js";
import { usingDevice } from "./connect.js";
import { type Limits, withinLimits } from "./limits.js";
import { prepareArguments } from "./send.js";

/** One read of a socket can hold this many frames, which all come before the first is printed. */
const BUFFER_FRAMES = 1 << 17;

export interface ListenOptions extends LinkOptions, Limits {
  readonly yes?: boolean;
  readonly showSecrets?: boolean;
}

/** What the device says unasked. A value that is read may be one that never notifies, so those come second. */
function eventsOf(protocol: Protocol): string[] {
  const commands = [...modelOf(protocol).commands.values()];
  const unasked = commands.filter(({ request, response }) => !request && response);
  const notified = unasked.filter(({ response }) => !response?.read);
  if (unasked.length > 0) return (notified.length > 0 ? notified : unasked).map(({ name }) => name);
  return refuse(protocol, "The device says nothing unasked.");
}

function refuse(protocol: Protocol, problem: string): never {
  const answered = [...modelOf(protocol).commands.values()].flatMap(({ name, response }) => (response ? name : []));
  const advice =
    answered.length > 0 ? `Name one of these commands: ${listed(answered)}.` : "No command of it has a reply.";
  throw new StepwireError("USAGE", `${problem} ${advice}`);
}

export async function listen(
  file: string,
  named: string | undefined,
  words: readonly string[],
  options: ListenOptions,
): Promise<void> {
  protectFromCapture(options, file, "the protocol file");
  const protocol = loadProtocol(file);
  const commands = named === undefined ? eventsOf(protocol) : [named];
  if (named !== undefined && !codecOf(protocol, named).command.response) refuse(protocol, `${named} has no reply.`);
  const args = named === undefined ? {} : await prepareArguments(protocol, named, words, options);
  const print = (command: string, heard: HeardFrame): void => {
    const frame = options.showSecrets ? heard : withoutSecrets(protocol, command, heard);
    if (frame.gap && !options.json) note("Frames may be missing here.");
    const described = describeReceived(codecOf(protocol, command).response, frame);
    const parts = [clockTime(frame.timeMs), frame.from, commands.length > 1 && command, described];
    result(options, { command, ...frame }, parts.filter(Boolean).join("  "));
  };
  const interrupted = interruption();
  await usingDevice(protocol, options, interrupted, (device) =>
    withinLimits(options, interrupted, (signal, took) => {
      progress(`Listening to ${listed(commands)}. Ctrl-C stops.`);
      const follow = async (command: string): Promise<void> => {
        for await (const frame of device.listen(command, {
          signal,
          buffer: BUFFER_FRAMES,
          ...(words.length > 0 && { args }),
        })) {
          if (signal.aborted) return;
          print(command, frame);
          took();
        }
      };
      return Promise.all(commands.map(follow));
    }),
  );
}
