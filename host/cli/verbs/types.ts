import { parse } from "node:path";
import type { Command } from "commander";
import { modelOf, typeScriptOf } from "../../../language/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { PROTOCOL_HELP, withJson } from "../flags.js";
import { type CommonOptions, result } from "../output.js";

export function declare(command: Command): void {
  withJson(command).argument("<protocol>", PROTOCOL_HELP).action(types);
}

function types(file: string, options: CommonOptions): void {
  const source = typeScriptOf(modelOf(loadProtocol(file)), parse(file).name);
  result(options, source, source);
}
