import { modelOf, type Protocol } from "../../language/index.js";

/** The one that was chosen, while the file still has it. Until then, one that gives motion is the best to look at. */
export function commandOf(protocol: Protocol, chosen: string | undefined): string {
  const motion = modelOf(protocol).steps.find(({ kind }) => kind === "acceleration")?.command;
  return protocol.commands.find((name) => name === chosen) ?? motion ?? protocol.commands[0] ?? "";
}
