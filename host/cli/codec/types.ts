import { parse } from "node:path";
import { modelOf, typeScriptOf } from "../../../language/index.js";
import { loadProtocol } from "../../protocol-files.js";
import { type CommonOptions, result } from "../output.js";

export function types(file: string, options: CommonOptions): void {
  const source = typeScriptOf(modelOf(loadProtocol(file)), parse(file).name);
  result(options, source, source);
}
