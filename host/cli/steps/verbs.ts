import type { Command } from "commander";

export function addStepsVerbs(program: Command): void {
  program.commandsGroup("Steps:");
}
