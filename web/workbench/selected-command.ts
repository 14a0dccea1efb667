import { modelOf, type Protocol } from "../../language/index.js";

/** The command that the user chose, if the file still has it. The default is one with motion data, which plots best. */
export function selectedCommand(protocol: Protocol, chosen: string | undefined): string {
  const motion = modelOf(protocol).steps.find(({ kind }) => kind === "acceleration")?.command;
  return protocol.commands.find((name) => name === chosen) ?? motion ?? protocol.commands[0] ?? "";
}
