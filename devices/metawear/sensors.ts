// Which sensors run. Each user holds what it needs, and the board is brought to the sum of all holds.

import { unlessAborted } from "../../common/index.js";
import { Queue } from "../queue.js";
import * as chips from "./chips.js";
import { calibration } from "./commands.js";
import type { BoardInfo } from "./info.js";
import {
  configsOf,
  DEFAULT_ACC,
  type Needs,
  type Plan,
  planOf,
  rangesOf,
  requireCompatible,
  type SensorOptions,
} from "./plan.js";
import { type Command, Module } from "./registers.js";
import type { Session } from "./session.js";
import type { Ranges } from "./signals.js";

/** A claim on sensors. Their settings are fixed from when it is made. */
export interface Hold {
  configure(signal?: AbortSignal): Promise<void>;
  start(signal?: AbortSignal): Promise<void>;
  /** Stops what nothing else uses. Without a connection, the next one does. */
  release(): Promise<void>;
  /** They go on running after `close()`. */
  keep(reason?: "log" | "steps" | "pipeline"): void;
}

interface Claim {
  readonly needs: Needs;
  started: boolean;
  /** A log's sensors are never stopped, and never started either: the log may have been stopped on purpose. */
  kept?: "log" | "steps" | "pipeline";
}

/** In the order in which things are started. */
const STARTS = ["accSampling", "gyroSampling", "magSampling", "stepDetector", "stepCounter"] as const;
const POWERS = ["acc", "gyro", "mag", "barometer"] as const;
type Part = (typeof STARTS | typeof POWERS)[number];

function sumOf(claims: readonly Pick<Claim, "needs">[]): Needs {
  const all = claims.map(({ needs }) => needs);
  const stepCounter = all.find((needs) => needs.stepCounter?.notifyEverySteps)?.stepCounter;
  const outputs = all.reduce((mask, needs) => mask | (needs.outputs ?? 0), 0);
  return Object.assign({}, ...all, { outputs }, stepCounter && { stepCounter });
}

function togglesOf(info: BoardInfo, needs: Needs): Map<Part, chips.Toggle> {
  const { acc, gyro, mag, barometer, stepCounter, stepDetector } = needs;
  const toggles: Record<Part, chips.Toggle | undefined> = {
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
  return new Map([...STARTS, ...POWERS].flatMap((part) => (toggles[part] ? [[part, toggles[part]] as const] : [])));
}

/** Stops all of `running` that `wanted` does not need. */
export function stopCommands(info: BoardInfo, running: Needs, wanted: Needs): Command[] {
  const [on, kept] = [togglesOf(info, running), togglesOf(info, wanted)];
  const unwanted = (running.outputs ?? 0) & ~(wanted.outputs ?? 0);
  const fusion = wanted.outputs
    ? [chips.fusionOutputs(0, unwanted)]
    : [...chips.power(Module.Fusion).off, chips.fusionOutputs(0, chips.ALL_OUTPUTS)];
  const sensors = [...POWERS, ...STARTS].flatMap((part) => (kept.has(part) ? [] : (on.get(part)?.off ?? [])));
  return [...(unwanted ? fusion : []), ...sensors];
}

/** Starts all of `wanted` that is not `running` just so. */
export function startCommands(info: BoardInfo, running: Needs, wanted: Needs): Command[] {
  const already = togglesOf(info, running);
  const sensors = [...togglesOf(info, wanted)].flatMap(([part, { on }]) =>
    String(already.get(part)?.on) === String(on) ? [] : on,
  );
  const missing = (wanted.outputs ?? 0) & ~(running.outputs ?? 0);
  const fusion = [chips.fusionOutputs(missing, 0), ...(running.outputs ? [] : chips.power(Module.Fusion).on)];
  return [...sensors, ...(missing ? fusion : [])];
}

function configCommands(info: BoardInfo, written: Needs, wanted: Needs): Command[] {
  const already = configsOf(info, written);
  const changed = [...configsOf(info, wanted)].filter(([sensor, all]) => String(already.get(sensor)) !== String(all));
  // Calibration takes effect at the next write of the mode, which is the first of all.
  const { fusion, calibration: learnt } = wanted;
  const first = fusion && learnt && changed[0]?.[0] === "fusion" ? calibration(info, learnt, fusion.mode) : [];
  return [...first, ...changed.flatMap(([, commands]) => commands)];
}

export interface SensorsHost {
  readonly info: BoardInfo;
  /** Undefined while there is no connection. */
  readonly live: Session | undefined;
  session(signal?: AbortSignal): Promise<Session>;
}

export class Sensors {
  private readonly claims = new Set<Claim>();
  private readonly changes = new Queue(false);
  /** What this connection has written, started, and must stop once it is no longer wanted. */
  private configured: Needs = {};
  private started: Needs = {};
  private running: Needs = {};
  /** All that was ever started. A command to stop may have been lost with its link. */
  private touched: Needs = {};

  /** The step counter takes any settings of the accelerometer, and those that it has may be a leftover pipeline's. */
  private sparesAcc = false;

  constructor(private readonly host: SensorsHost) {}

  get inForce(): Needs {
    return sumOf([...this.claims]);
  }

  get ranges(): Ranges {
    return rangesOf(this.inForce);
  }

  get keepsSteps(): boolean {
    return [...this.claims].some(({ kept }) => kept === "steps");
  }

  plan(name: string, options: SensorOptions = {}): Plan {
    return planOf(this.host.info, name, options, this.inForce);
  }

  /** Writes nothing. */
  reserve({ signal, needs }: Plan): Hold {
    requireCompatible(this.host.info, signal.name, needs, this.inForce);
    const claim: Claim = { needs, started: false };
    let isApplied = false;
    const apply = async (cancel?: AbortSignal): Promise<void> => {
      isApplied = true;
      return unlessAborted(this.apply(await this.host.session(cancel)), cancel, `Starting ${signal.name}`);
    };
    this.claims.add(claim);
    return {
      configure: apply,
      start: (cancel) => {
        claim.started = true;
        return apply(cancel);
      },
      // Giving up a claim that was only reserved must not write the settings of others that are.
      release: async () => (isApplied ? this.release((each) => each === claim) : void this.claims.delete(claim)),
      keep: (reason = "log") => {
        claim.kept = reason;
      },
    };
  }

  /** Configures, enables and starts what the plan needs. It subscribes to nothing. */
  async acquire(plan: Plan, signal?: AbortSignal): Promise<Hold> {
    const hold = this.reserve(plan);
    try {
      await hold.start(signal);
      return hold;
    } catch (error) {
      await hold.release().catch(() => {});
      throw error;
    }
  }

  /** For the sensors that an earlier connection's log depends on. */
  adopt(needs: Needs): void {
    this.claims.add({ needs, started: true, kept: "log" });
    this.configured = this.inForce;
    this.running = this.inForce;
  }

  /** For a step counter that an earlier connection left counting, beside leftovers that may have to stay as they are. */
  adoptSteps(mode: chips.StepCounterSettings["mode"], keepsLeftovers: boolean): void {
    this.sparesAcc = keepsLeftovers;
    this.claims.add({ needs: { stepCounter: { mode, notifyEverySteps: 0 } }, started: true, kept: "steps" });
    this.running = sumOf([...this.claims]);
  }

  /** Stops the log's sensors, whose settings stay fixed: they give the scale of what it holds. */
  stopKept(): Promise<void> {
    for (const claim of this.claims) if (claim.kept === "log") claim.started = false;
    return this.release(() => false);
  }

  releaseKept(reason: "log" | "steps" = "log"): Promise<void> {
    return this.release(({ kept }) => kept === reason);
  }

  releaseAll({ exceptKept }: { exceptKept: boolean }): Promise<void> {
    return this.release(({ kept }) => !(exceptKept && kept));
  }

  /** On a new connection, what is not kept is stopped, and what is held is started afresh. */
  async resume(session: Session, wasReset: boolean): Promise<void> {
    if (wasReset) this.forget(({ kept }) => kept === "log");
    if (wasReset) this.sparesAcc = false;
    await this.changes.add("Restarting the sensors", undefined, async () => {
      const kept = wasReset ? {} : sumOf([...this.claims].filter((claim) => claim.kept && claim.started));
      await session.send(stopCommands(session.info, this.touched, kept));
      [this.configured, this.started, this.running] = [kept, {}, kept];
    });
    await this.apply(session);
  }

  private forget(matches: (claim: Claim) => boolean): void {
    for (const claim of this.claims) if (matches(claim)) this.claims.delete(claim);
  }

  private async release(matches: (claim: Claim) => boolean): Promise<void> {
    this.forget(matches);
    const session = this.host.live;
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
      const { stepCounter, ...others } = this.inForce;
      this.sparesAcc &&= others.acc === undefined;
      const all = this.sparesAcc ? others : this.inForce;
      const started = sumOf(active.filter(({ kept }) => kept !== "log"));
      const commands = [
        ...stopCommands(info, this.running, running),
        ...configCommands(info, this.configured, all),
        ...startCommands(info, this.started, started),
      ];
      this.touched = sumOf([{ needs: this.touched }, { needs: this.running }, ...active]);
      [this.configured, this.started, this.running] = [all, started, running];
      await session.send(commands);
    });
  }
}
