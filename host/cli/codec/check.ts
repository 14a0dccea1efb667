import { counted, type Problem, StepwireError } from "../../../common/index.js";
import { checkExamples, loadModel } from "../../../language/index.js";
import { readProtocolText } from "../../protocol-files.js";
import { type CommonOptions, result } from "../output.js";

interface Verdict {
  readonly file: string;
  readonly ok: boolean;
  readonly commands?: number;
  readonly examples?: number;
  readonly problems: readonly Problem[];
}

function judge(file: string): Verdict {
  try {
    const { model, problems } = loadModel(readProtocolText(file), checkExamples);
    if (model === undefined) return { file, ok: false, problems };
    const examples = [...model.commands.values()].flatMap((command) => command.examples).length;
    return { file, ok: true, commands: model.commands.size, examples, problems };
  } catch (error) {
    if (!(error instanceof StepwireError)) throw error;
    return { file, ok: false, problems: [{ severity: "error", message: error.message, path: "" }] };
  }
}

/** In the form of a compiler's messages, which editors and terminals make into links. */
function describe({ file, ok, commands = 0, examples = 0, problems }: Verdict): string {
  const lines = problems.map(({ line, column, severity, message, suggestion }) => {
    const place = line === undefined ? file : `${file}:${line}:${column}`;
    return `${place}: ${severity}: ${message}${suggestion ? ` ${suggestion}` : ""}`;
  });
  const mistakes = problems.filter(({ severity }) => severity === "error").length;
  const summary = ok
    ? `ok (${counted(commands, "command")}, ${counted(examples, "example")})`
    : counted(mistakes, "mistake");
  return [...lines, `${file}: ${summary}`].join("\n");
}

export function check(files: readonly string[], options: CommonOptions): void {
  for (const file of files) {
    const verdict = judge(file);
    result(options, verdict, describe(verdict));
    if (!verdict.ok) process.exitCode = 1;
  }
}
