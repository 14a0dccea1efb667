// The machine that the agent runs on: it crashes, reboots, loses its clock and sometimes its database,
// or gets an older copy of it.

import { AGENT_TABLES, Agent } from "../../dist/host/agent/index.js";
import { SAME_MACHINE_URL } from "../support/in-process-worker.js";
import { memorySql, snapshotOf } from "../support/memory-sql.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { crashingSql } from "./crashing-sql.js";

export class Host {
  sql = memorySql(AGENT_TABLES);
  #boots = 1;
  #bootedAtMs = Date.now() - MINUTE;
  #clockErrorMs = 0;
  /** False from a boot with a wrong clock until NTP has run. */
  #isClockSet = true;
  #ntpTimer;
  /** If true, the Worker has this machine's clock, and needs no network. */
  #runsWorker;
  /** Whether the system tells the agent if NTP has run. Only that can save a device with no clock from a wrong Worker. */
  #reportsNtp;
  /** True during a boot that has no network at all. */
  #isOffline = false;
  #process;
  #backup;
  /** How long the machine stays off, if the current crash is a reboot. */
  #pendingBoot;

  constructor(world) {
    this.world = world;
    const { luck } = world;
    luck.every(3 * DAY, () => !this.#awaitsFirstTime && luck.strikes("host rebooted") && this.#reboot());
    const runsWorker = world.clocksJump && luck.strikes("Worker on the same machine", 0.3);
    this.#runsWorker = runsWorker;
    this.#reportsNtp =
      luck.chance(0.3) || (runsWorker && world.worn.some(({ source }) => ["pedometer", "moyoung"].includes(source)));
    if (runsWorker) world.cloud.clockErrorMs = () => this.#clockErrorMs;
    if (world.clocksJump && luck.strikes("host on only in the evening", 0.2)) this.#switchOffEachDay(5);
    luck.every(2 * DAY, () => {
      if (!world.clocksJump || runsWorker || !luck.strikes("host's clock jumped")) return;
      this.#clockErrorMs = luck.pick([0, 0, -HOUR, 3 * HOUR, -400 * DAY, 30 * DAY]);
    });
    luck.every(2 * DAY, () => this.#loseDatabase());
    luck.every(DAY, () => this.#backUpDatabase());
    luck.every(3 * DAY, () => this.#restoreDatabase());
    this.#start();
  }

  get backlog() {
    return this.sql.run("SELECT 1 FROM journal UNION ALL SELECT 1 FROM outbox").length;
  }

  get boot() {
    return `boot ${this.#boots}`;
  }

  get bootIsConfirmed() {
    return this.sql.run("SELECT 1 FROM boots WHERE name = ? AND confirmed", this.boot).length > 0;
  }

  /**
   * Whether a replacement database still lacks the true time, which it needs to match its readings with
   * the lost ones.
   */
  get #awaitsFirstTime() {
    return (
      this.world.luck.struck["database lost"] > 0 && this.sql.run("SELECT 1 FROM boots WHERE confirmed").length === 0
    );
  }

  /** Restarts the agent, as a user does after changing its configuration. */
  restart() {
    this.#process.die();
  }

  #reboot(downMs = this.world.luck.between(MINUTE, 10 * HOUR)) {
    this.#pendingBoot = downMs;
    this.#process.die();
  }

  #switchOffEachDay(days) {
    for (let day = 0; day < days; day++) {
      setTimeout(() => this.#process.dead || this.#awaitsFirstTime || this.#reboot(22 * HOUR), day * DAY + 2 * HOUR);
    }
  }

  /** Without a clock chip, the wall clock starts at the time of the shutdown or in 1970, until the network corrects it. */
  #boot(downMs, errorWhenOffMs) {
    const { luck, clocksJump } = this.world;
    this.#boots++;
    this.#bootedAtMs = Date.now() - 10_000;
    if (!clocksJump) return;
    // The same error in two boots would look like a Worker whose clock has kept running, which the agent believes in the end.
    const repeatsError = this.#runsWorker && Math.abs(this.#clockErrorMs - downMs - errorWhenOffMs) < MINUTE;
    const stoppedErrorMs = (repeatsError ? errorWhenOffMs : this.#clockErrorMs) - downMs;
    this.#clockErrorMs = luck.pick([0, Math.max(stoppedErrorMs, -Date.now()), -Date.now()]);
    this.#isClockSet = this.#clockErrorMs === 0;
    this.#isOffline = luck.strikes("host booted with no network", 0.4);
    clearTimeout(this.#ntpTimer);
    this.#ntpTimer = setTimeout(
      () => {
        [this.#clockErrorMs, this.#isClockSet, this.#isOffline] = [0, true, false];
      },
      luck.between(this.#isOffline ? 3 * HOUR : 1000, 5 * HOUR),
    );
  }

  /** False while the ledger has gone back, until the agent has noticed that and sent everything again. */
  get ledgerHasEverything() {
    const marks = this.sql.run("SELECT source, confirmed FROM marks");
    const hasMarks = marks.every(({ source, confirmed }) => this.world.cloud.markOf(source) >= confirmed);
    return this.backlog === 0 && hasMarks;
  }

  /** A copy that knows nothing of a device would be the same as a lost database. */
  #backUpDatabase() {
    const knowsEveryDevice = this.sql.run("SELECT 1 FROM sources").length === this.world.worn.length;
    if (knowsEveryDevice && (this.#backup === undefined || this.world.luck.chance(0.5))) {
      this.#backup = snapshotOf(this.sql.database);
    }
  }

  #restoreDatabase() {
    const { luck, worn, cloud } = this.world;
    const canRestore = this.#backup && this.ledgerHasEverything && worn.every((each) => each.survivesRestore());
    if (!canRestore || !luck.strikes("database restored")) return;
    this.#process.die();
    this.sql = memorySql(AGENT_TABLES, this.#backup);
    cloud.discardBackup();
    for (const each of worn) each.onRestore();
  }

  #loseDatabase() {
    // A new database knows no device's clock, so it may believe a wrong Worker, and then misplace its first readings.
    if (this.#runsWorker) return;
    const { luck, worn, cloud } = this.world;
    if (!this.ledgerHasEverything || !worn.every((each) => each.survivesLoss()) || !luck.strikes("database lost"))
      return;
    this.#process.die();
    this.sql = memorySql(AGENT_TABLES);
    this.#backup = undefined;
    cloud.discardBackup();
    for (const each of worn) each.onLoss();
  }

  #start() {
    const { luck, faultRate, cloud, worn, zone, periodMs, withoutTransactions } = this.world;
    const transactions = withoutTransactions !== "agent";
    const power = new AbortController();
    const onDeath = () => {
      power.abort();
      for (const each of worn) each.link?.drop();
      const [downMs, errorWhenOffMs] = [this.#pendingBoot, this.#clockErrorMs];
      this.#pendingBoot = undefined;
      setTimeout(
        () => {
          if (downMs) this.#boot(downMs, errorWhenOffMs);
          this.#start();
        },
        downMs ?? luck.between(1000, 10 * MINUTE),
      );
    };
    const sql = crashingSql(this.sql, {
      luck,
      name: "agent",
      probability: faultRate / 40,
      transactions,
      onDeath,
      onCommit: (writes) => this.#noteStored(writes),
    });
    this.#process = sql;
    const devices = worn.map((each) => ({
      source: each.source,
      protocol: each.protocol,
      key: each.key,
      clock: each.clock,
      hooks: each.hooks,
      link: () => each.connect(),
    }));
    const agent = new Agent(devices, {
      sql,
      clock: {
        boot: this.boot,
        uptimeMs: () => Date.now() - this.#bootedAtMs,
        wallMs: () => Date.now() + this.#clockErrorMs,
        hasChip: !this.world.clocksJump,
        isSet: () => (this.#reportsNtp ? this.#isClockSet : undefined),
      },
      client: cloud.worker.client(
        cloud.token,
        (...request) =>
          this.#isOffline && !this.#runsWorker
            ? Promise.reject(new Error("The simulated host has no network."))
            : cloud.fetch(...request),
        this.#runsWorker ? SAME_MACHINE_URL : undefined,
      ),
      zone,
      periodMs,
      searchPauseMs: periodMs,
      onEvent: (event) => {
        this.world.log(event.source ?? "agent", event.message);
        if (event.type === "read") worn.find(({ source }) => source === event.source).onRead();
      },
    });
    agent.run(power.signal).catch((error) => {
      if (!sql.dead) this.world.failure ??= error;
    });
  }

  /** A count is treated as reported only once it is committed. One that arrives during a crash is not. */
  #noteStored(writes) {
    for (const { parameters } of writes.filter((write) => write.query.includes("INTO journal"))) {
      const reading = JSON.parse(parameters.at(-1));
      const { steps } = reading;
      this.world.log(parameters[0], parameters.at(-1));
      if (steps !== undefined) this.world.worn.find(({ source }) => source === parameters[0]).onStored(steps, reading);
    }
  }
}
