// Checks of the Bluetooth back end, its adapters, and this user's right to use them.

import { StepwireError } from "../../common/index.js";
import { type AdapterState, type Adapters, backEndSettings, listAdapters } from "../links/index.js";
import { type Finding, note, ok, problem, problemFromError, problemFromMessage, type Subject } from "./finding.js";

const BACK_END_TEXTS: Readonly<Record<Adapters["backEnd"], string>> = {
  bluez: "BlueZ, over D-Bus.",
  noble: "@stoprocent/noble.",
  abandonware: "@abandonware/noble.",
};

function subjectOf(code: string | undefined): Subject {
  if (code === "BLUETOOTH_DENIED") return "permissions";
  return ["BLUETOOTH_NO_ADAPTER", "BLUETOOTH_OFF", "BLUETOOTH_BUSY"].includes(code ?? "") ? "adapter" : "backEnd";
}

/** An adapter that does not work is a problem only if it is `needed`. */
function describeAdapter({ name, problem: failure }: AdapterState, needed: boolean): Finding {
  if (failure === undefined) return ok("adapter", `${name ?? "The system's adapter"} is on.`);
  const { check, message, cure } = problemFromMessage(subjectOf(failure.code), failure.message);
  const text = name === undefined || message.includes(name) ? message : `${name}: ${message}`;
  return { check, state: needed ? "problem" : "note", message: text, cure };
}

function describeAdapters({ backEnd, adapters }: Adapters, named: readonly string[]): Finding[] {
  const anyWorks = adapters.some(({ problem }) => problem === undefined);
  const findings = adapters.map((each) => describeAdapter(each, !anyWorks || named.includes(each.name ?? "")));
  for (const name of named.filter((wanted) => !adapters.some((each) => each.name === wanted))) {
    findings.push(problem("adapter", `There is no adapter ${name}.`, "Plug it in, or name another, or name none."));
  }
  if (findings.length === 0) {
    findings.push(
      problem(
        "adapter",
        "No Bluetooth adapter was found.",
        "Plug one in. A container needs the host's /var/run/dbus, or its network.",
      ),
    );
  }
  return [ok("backEnd", BACK_END_TEXTS[backEnd]), ...findings];
}

async function checkAdapters(named: readonly string[]): Promise<Finding[]> {
  try {
    const { adapter } = backEndSettings(named[0]);
    return describeAdapters(await listAdapters(adapter), named.length > 0 || adapter === undefined ? named : [adapter]);
  } catch (error) {
    return [problemFromError(subjectOf(error instanceof StepwireError ? error.code : undefined), error)];
  }
}

/** `named` has the adapters that the user relies on. */
export async function checkBluetooth(named: readonly string[]): Promise<Finding[]> {
  const findings = await checkAdapters(named);
  if (findings.some(({ check }) => check === "permissions")) return findings;
  const anyWorks = findings.some(({ check, state }) => check === "adapter" && state === "ok");
  const permissions = anyWorks
    ? ok("permissions", "This user may use Bluetooth.")
    : note("permissions", "They cannot be checked until an adapter works.");
  return [...findings, permissions];
}
