import { Argument, type Command } from "commander";
import * as destinations from "../account/destinations.js";
import { dataSubcommand, listSubcommand } from "../flags.js";

export function declare(command: Command): void {
  const withId = (name: string, description: string): Command =>
    dataSubcommand(command, name, description).argument(
      "<destination>",
      "its number, or its kind if there is only one",
    );
  listSubcommand(command).action(destinations.list);
  dataSubcommand(command, "add", "add a destination; an intervals.icu key is asked for or read from stdin")
    .addArgument(new Argument("<kind>").choices(["google-fit", "intervals-icu", "webhook"]))
    .argument("[url]", "a webhook's address")
    .option("--history", "send it the whole history too")
    .option("--secret-stdin", "read a webhook's secret, rather than making one")
    .action(destinations.add);
  withId("test", "try it now, and start sending again if it works").action(destinations.test);
  withId("resend", "send it some days again, or the whole history")
    .option("--from <date>")
    .option("--to <date>")
    .action(destinations.resend);
  withId("remove", "stop sending to it").action(destinations.remove);
}
