import { createRequire } from "node:module";
import { Command, CommanderError } from "commander";
import { StepwireError } from "../../common/index.js";
import { addAccountVerbs } from "./account/verbs.js";
import { addCodecVerbs } from "./codec/verbs.js";
import { addDeviceVerbs } from "./device/verbs.js";
import { addLogVerbs } from "./metawear/log-verbs.js";
import { addMetaWearVerbs } from "./metawear/verbs.js";
import { note } from "./output.js";
import { addProvisionVerbs } from "./provision/verbs.js";
import { addRecordingVerbs } from "./recordings/verbs.js";
import { addStepsVerbs } from "./steps/verbs.js";
import { addTransferVerbs } from "./transfer/verbs.js";

const FAILURE = 1;
const WRONG_USAGE = 2;
const USAGE_CODES = ["USAGE", "INVALID_LINK"];

function explain(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : WRONG_USAGE;
  const known = error instanceof StepwireError;
  const message = error instanceof Error ? error.message : String(error);
  note(known ? message : `stepwire failed unexpectedly: ${message}`);
  return known && USAGE_CODES.includes(error.code) ? WRONG_USAGE : FAILURE;
}

const { version, description } = createRequire(import.meta.url)("../../../package.json");
const program = new Command("stepwire").description(description).version(version).exitOverride();
program.showHelpAfterError('Add "--help" to see the usage.');
addStepsVerbs(program);
addTransferVerbs(program);
addAccountVerbs(program);
addCodecVerbs(program);
addDeviceVerbs(program);
addProvisionVerbs(program);
addRecordingVerbs(program);
addMetaWearVerbs(program);
addLogVerbs(program);
// With their arguments, the longest verbs would leave no room for descriptions in 80 columns. Set last, it is not inherited.
program.configureHelp({ subcommandTerm: (command) => command.name() });
program.addHelpText("after", '\nStart with "stepwire demo". "stepwire COMMAND --help" shows how to use each.');

// A reader such as `head` has had all that it wants.
process.stdout.on("error", (error: NodeJS.ErrnoException) => process.exit(error.code === "EPIPE" ? 0 : explain(error)));
// Work goes on when nobody reads its progress any more.
process.stderr.on("error", () => {});
process.on("uncaughtException", (error) => process.exit(explain(error)));

program.parseAsync().catch((error: unknown) => {
  process.exitCode = explain(error);
});
