// Decides which sensors run. Each stream, pipeline, rule or log reserves the sensors that it needs. After every change,
// `apply` compares the sum of all reservations with what the board was last told, and sends the difference.

import { unlessAborted } from "../../common/index.js";
import { Queue } from "../queue.js";
import type { BoardConnection } from "./board-connection.js";
import * as chips from "./chips.js";
import { calibration } from "./commands.js";
import type { BoardInfo } from "./info.js";
import { type Command, Module } from "./registers.js";
import {
  configsOf,
  DEFAULT_ACC,
  type Needs,
  type Plan,
  planOf,
  requireCompatible,
  type SensorOptions,
} from "./sensor-plan.js";
import type { Session } from "./session.js";

type KeepReason = "log" | "steps" | "pipeline";

/** The sensors' settings are fixed from the moment of the reservation until its release. */
export interface Reservation {
  readonly plan: Plan;
  configure(signal?: AbortSignal): Promise<void>;
  start(signal?: AbortSignal): Promise<void>;
  /** Stops the sensors that nothing else uses. If there is no link, the next session stops them. */
  release(): Promise<void>;
  /** Keeps the sensors running after `close()`. */
  keep(reason: KeepReason): void;
}

interface Claim {
  readonly needs: Needs;
  started: boolean;
  /** `apply` does not start a log's sensors again, since the log may have been stopped on purpose. */
  kept?: KeepReason;
}

/** Sensors are powered on last and powered off first, in the same order as in the vendor's SDK. */
const POWERS = ["acc", "gyro", "mag", "barometer"];

function sumOf(claims: readonly Pick<Claim, "needs">[]): Needs {
  const all = claims.map(({ needs }) => needs);
  const stepCounter = all.find((needs) => needs.stepCounter?.notifyEverySteps)?.stepCounter;
  const outputs = all.reduce((mask, needs) => mask | (needs.outputs ?? 0), 0);
  return Object.assign({}, ...all, { outputs }, stepCounter && { stepCounter });
}

/** In the order in which they are turned on. */
function togglesOf(info: BoardInfo, needs: Needs): Record<string, chips.Toggle | undefined> {
  const { acc, gyro, mag, barometer, stepCounter, stepDetector } = needs;
  return {
    accSampling: acc && chips.sampling(Module.Accelerometer),
    gyroSampling: gyro && chips.sampling(Module.Gyro),
    magSampling: mag && chips.sampling(Module.Magnetometer),
    stepDetector: stepDetector && chips.stepDetector(info),
    stepCounter: stepCounter && chips.stepCounter(info, stepCounter),
    acc: (acc || stepCounter || stepDetector) && chips.accPower(info, (acc ?? DEFAULT_ACC).rateHz),
    gyro: gyro && chips.power(Module.Gyro),
    mag: mag && chips.power(Module.Magnetometer),
    barometer: barometer && chips.BAROMETER_POWER,
  };
}

/** The commands that stop everything in `running` that `wanted` does not need. */
export function stopCommands(info: BoardInfo, running: Needs, wanted: Needs): Command[] {
  const [on, kept] = [togglesOf(info, running), togglesOf(info, wanted)];
  const unwanted = (running.outputs ?? 0) & ~(wanted.outputs ?? 0);
  const fusion = wanted.outputs
    ? [chips.fusionOutputs(0, unwanted)]
    : [...chips.power(Module.Fusion).off, chips.fusionOutputs(0, chips.ALL_OUTPUTS)];
  const names = [...new Set([...POWERS, ...Object.keys(on)])];
  const sensors = names.flatMap((name) => (kept[name] ? [] : (on[name]?.off ?? [])));
  return [...(unwanted ? fusion : []), ...sensors];
}

/** The commands that start everything in `wanted` that is not already running with the same settings. */
function startCommands(info: BoardInfo, running: Needs, wanted: Needs): Command[] {
  const already = togglesOf(info, running);
  const toggles = Object.entries(togglesOf(info, wanted));
  const sensors = toggles.flatMap(([name, { on = [] } = {}]) => (String(already[name]?.on) === String(on) ? [] : on));
  const missing = (wanted.outputs ?? 0) & ~(running.outputs ?? 0);
  const fusion = [chips.fusionOutputs(missing, 0), ...(running.outputs ? [] : chips.power(Module.Fusion).on)];
  return [...sensors, ...(missing ? fusion : [])];
}

function configCommands(info: BoardInfo, written: Needs, wanted: Needs): Command[] {
  const already = configsOf(info, written);
  const changed = [...configsOf(info, wanted)].filter(([sensor, all]) => String(already.get(sensor)) !== String(all));
  // Calibration takes effect when fusion's mode is next written, which is the first config command.
  const { fusion, calibration: saved } = wanted;
  const first = fusion && saved && changed[0]?.[0] === "fusion" ? calibration(info, saved, fusion.mode) : [];
  return [...first, ...changed.flatMap(([, commands]) => commands)];
}

export class Sensors {
  private readonly claims = new Set<Claim>();
  private readonly changes = new Queue(false);
  /** What this session has configured, what it has started, and what it must stop when no longer needed. */
  private configured: Needs = {};
  private started: Needs = {};
  private running: Needs = {};
  /** A stop command can be lost with its link, so a new session stops all of these again. */
  private everStarted: Needs = {};

  /** Set while the accelerometer's settings may belong to a leftover pipeline. The step counter works with any. */
  private keepsAccSettings = false;

  constructor(private readonly connection: Pick<BoardConnection, "info" | "currentSession" | "session">) {}

  get active(): Needs {
    return sumOf([...this.claims]);
  }

  get keepsSteps(): boolean {
    return [...this.claims].some(({ kept }) => kept === "steps");
  }

  plan(name: string, options: SensorOptions = {}): Plan {
    return planOf(this.connection.info, name, options, this.active);
  }

  /** Throws SENSOR_BUSY if the plan conflicts with another reservation. Writes nothing. */
  reserve(plan: Plan): Reservation {
    const { signal, needs } = plan;
    requireCompatible(this.connection.info, signal.name, needs, this.active);
    const claim: Claim = { needs, started: false };
    let isApplied = false;
    const apply = async (cancel?: AbortSignal): Promise<void> => {
      isApplied = true;
      return unlessAborted(this.apply(await this.connection.session(cancel)), cancel, `Starting ${signal.name}`);
    };
    this.claims.add(claim);
    return {
      plan,
      configure: apply,
      start: (cancel) => {
        claim.started = true;
        return apply(cancel);
      },
      // Releasing an unused reservation must not write the settings of other unused reservations.
      release: async () => (isApplied ? this.release((each) => each === claim) : void this.claims.delete(claim)),
      keep: (reason) => {
        claim.kept = reason;
      },
    };
  }

  /** Reserves the sensors that an earlier connection's log depends on. */
  adoptLog(needs: Needs): void {
    this.claims.add({ needs, started: true, kept: "log" });
    this.configured = this.active;
    this.running = this.active;
  }

  /** Reserves the step counter that an earlier connection left running. */
  adoptSteps(mode: chips.StepCounterSettings["mode"], keepsLeftovers: boolean): void {
    this.keepsAccSettings = keepsLeftovers;
    this.claims.add({ needs: { stepCounter: { mode, notifyEverySteps: 0 } }, started: true, kept: "steps" });
    this.running = this.active;
  }

  /** The sensors' settings stay reserved, because the log's entries are decoded with them. */
  stopLogSensors(): Promise<void> {
    for (const claim of this.claims) if (claim.kept === "log") claim.started = false;
    return this.release(() => false);
  }

  releaseKept(reason: KeepReason): Promise<void> {
    return this.release(({ kept }) => kept === reason);
  }

  releaseAll({ exceptKept }: { exceptKept: boolean }): Promise<void> {
    return this.release(({ kept }) => !(exceptKept && kept));
  }

  /** On a new session, stops the sensors that are not kept, and starts the reserved ones again. */
  async resume(session: Session, wasReset: boolean): Promise<void> {
    for (const claim of this.claims) if (wasReset && claim.kept === "log") this.claims.delete(claim);
    if (wasReset) this.keepsAccSettings = false;
    await this.changes.add("Restarting the sensors", undefined, async () => {
      const kept = wasReset ? {} : sumOf([...this.claims].filter((claim) => claim.kept && claim.started));
      await session.send(stopCommands(session.info, this.everStarted, kept));
      [this.configured, this.started, this.running] = [kept, {}, kept];
    });
    await this.apply(session);
  }

  private async release(matches: (claim: Claim) => boolean): Promise<void> {
    for (const claim of this.claims) if (matches(claim)) this.claims.delete(claim);
    const session = this.connection.currentSession;
    if (session === undefined) return;
    await this.apply(session).catch((error: unknown) => {
      if (!session.ended.aborted) throw error;
    });
  }

  private apply(session: Session): Promise<void> {
    const { info } = session;
    return this.changes.add("Setting the sensors", undefined, async () => {
      session.ended.throwIfAborted();
      const active = [...this.claims].filter(({ started }) => started);
      const running = sumOf(active);
      const { stepCounter, ...others } = this.active;
      this.keepsAccSettings &&= others.acc === undefined;
      const all = this.keepsAccSettings ? others : this.active;
      const started = sumOf(active.filter(({ kept }) => kept !== "log"));
      const commands = [
        ...stopCommands(info, this.running, running),
        ...configCommands(info, this.configured, all),
        ...startCommands(info, this.started, started),
      ];
      this.everStarted = sumOf([{ needs: this.everStarted }, { needs: this.running }, ...active]);
      [this.configured, this.started, this.running] = [all, started, running];
      await session.send(commands);
    });
  }
}
