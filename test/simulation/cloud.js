// The Worker, the network to it and the destinations behind it, all unreliable.

import { addDays, dateAt, startOfDay, utcText } from "../../dist/sync/internal.js";
import { InProcessWorker } from "../support/in-process-worker.js";
import { memorySql, snapshotOf } from "../support/memory-sql.js";
import { DAY, HOUR, MINUTE } from "../support/virtual-clock.js";
import { crashingSql } from "./crashing-sql.js";

const NETWORK_FAULTS = [
  "request lost",
  "request repeated",
  "request overtaken",
  "reply lost",
  "429",
  "5xx",
  "captive portal",
];
const FAR_ZONES = ["Pacific/Kiritimati", "Pacific/Pago_Pago", "Asia/Kolkata"];
const OLD_SOURCE = "old phone";
const SERVICE_FAULTS = ["dropAfterCommit", "rateLimit", "serverError"];
/** How long Google's reads may lag behind its writes. */
const STALE_MS = 10 * MINUTE;

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class Cloud {
  #downUntilMs = 0;
  #googleWrittenMs = 0;
  /** How far ahead the time is that the Worker tells. */
  clockErrorMs = () => 0;
  /** If intervals.icu is connected without history: the date of that, and its own values from before. */
  #firstSentDate = "";
  #ownDays = {};
  /** Puts back the account's zone, and the source that was left out. */
  undoChanges = async () => {};
  #backup;
  #process;

  constructor(luck, world) {
    const { faultRate, withoutTransactions } = world;
    this.world = world;
    this.luck = luck;
    this.faultRate = faultRate;
    this.worker = new InProcessWorker({
      wrap: (platform, object) => this.#withCrashes(platform, object, withoutTransactions !== "Worker"),
    });
  }

  /** Faults begin once the account and its destinations are there. */
  async open(zone) {
    const { worker, luck } = this;
    luck.calm = true;
    Object.assign(this, await worker.addUser(zone));
    const hasOwnPast = luck.chance(0.5);
    if (hasOwnPast) await this.#addPast(zone);
    await worker.connectGoogleFit(this.client, { history: true });
    await worker.addWebhook(this.client, { history: true });
    await worker.addIntervalsIcu(this.client, { history: !hasOwnPast });
    luck.calm = false;
    worker.webhook.fault = () => luck.among("webhook", SERVICE_FAULTS, this.faultRate);
    worker.intervalsIcu.fault = () => luck.among("intervals.icu", SERVICE_FAULTS, this.faultRate);
    worker.google.fault = (request) => this.#googleFault(request);
    luck.every(20 * DAY, () => luck.strikes("Google: grant revoked") && worker.google.oauth.revokeGrants());
    luck.every(4 * DAY, () => {
      if (luck.strikes("network: outage")) this.#downUntilMs = Date.now() + luck.between(HOUR, 40 * HOUR);
    });
    luck.every(2 * DAY, () => {
      this.#backup = snapshotOf(this.#object.sql.database);
    });
    luck.every(5 * DAY, () => {
      if (this.#backup === undefined || !luck.strikes("ledger restored")) return;
      this.#object.sql = memorySql(undefined, this.#backup);
      this.#process.die();
    });
  }

  get #object() {
    return this.worker.objects.get(this.id);
  }

  /** The mark of the source's last upload that the ledger has. */
  markOf(source) {
    return this.#object.sql.run("SELECT mark FROM sources WHERE name = ?", source)[0]?.mark ?? 0;
  }

  /** The person restores no backup from before now. The agent may have lost what it would have to send again. */
  discardBackup() {
    this.#backup = undefined;
  }

  /** What intervals.icu must hold, if the ledger has these days. */
  expectedAtIntervalsIcu(days) {
    const sent = Object.entries(days).filter(([date]) => date >= this.#firstSentDate);
    return { ...Object.fromEntries(sent), ...this.#ownDays };
  }

  /**
   * The ledger and intervals.icu have different steps on the days before today. During the week, the person makes
   * changes that alter the ledger's totals of those days.
   */
  async #addPast(zone) {
    const { worker, luck, client } = this;
    this.#firstSentDate = dateAt(Date.now(), zone);
    const dates = [-1, -2, -3].map((days) => addDays(this.#firstSentDate, days));
    this.#ownDays = Object.fromEntries(dates.map((date) => [date, luck.between(5000, 9000)]));
    for (const date of dates) worker.intervalsIcu.setDay(date, this.#ownDays[date]);
    const intervals = dates.map((date) => {
      const start = startOfDay(date, zone) + luck.between(0, 21) * HOUR;
      return { start: utcText(start), end: utcText(start + HOUR), steps: 700, observedAt: utcText(start + HOUR) };
    });
    await client.upload({ source: OLD_SOURCE, intervals });
    const change = (name, input) => {
      // A backup from before the change would not know that the destinations were sent other totals.
      this.discardBackup();
      return client.call(name, input).catch(() => "The Worker has crashed.");
    };
    luck.every(4 * DAY, () => {
      if (!luck.strikes("account's zone changed")) return;
      const farZone = luck.pick(FAR_ZONES);
      // A restored ledger would not correct the days that it has forgotten sending, so the person waits for the agent.
      if (!luck.struck["ledger restored"] || this.world.host.ledgerHasEverything)
        change("updateAccount", { zone: farZone });
    });
    luck.every(4 * DAY, () => {
      if (luck.strikes("source left out")) change("updateSource", { source: OLD_SOURCE, excluded: true });
    });
    this.undoChanges = async () => {
      await client.call("updateAccount", { zone });
      await client.call("updateSource", { source: OLD_SOURCE, excluded: false });
    };
  }

  /** What the person does when `stepwire status` says that Google's permission is gone. */
  async reconnectIfParked() {
    const { destinations } = await this.client.call("account");
    if (destinations.some(({ state }) => state === "parked")) await this.worker.connectGoogleFit(this.client);
  }

  /** The agent's `fetch`: an unreliable network to the Worker. */
  fetch = async (url, init) => {
    const { luck, worker } = this;
    const deliver = () => worker.fetchWithClockError(this.clockErrorMs(), url, init);
    const timeOut = () =>
      new Promise((_, reject) => init.signal.addEventListener("abort", () => reject(new Error("Timed out."))));
    if (!luck.calm && Date.now() < this.#downUntilMs) throw new Error("The simulated network is down.");
    const fault = luck.among("network", NETWORK_FAULTS, this.faultRate);
    if (fault === "request repeated" || fault === "request overtaken") setTimeout(deliver, luck.between(1, 12 * HOUR));
    if (fault === "request lost" || fault === "request overtaken") return timeOut();
    if (fault === "429" || fault === "5xx") return new Response("Not now", { status: fault === "429" ? 429 : 502 });
    if (fault === "captive portal") return new Response("<h1>Welcome</h1>");
    const response = await deliver();
    if (fault === "reply lost") return timeOut();
    await pause(luck.between(1, 300));
    return response;
  };

  #googleFault({ method }) {
    if (this.luck.strikes("Google: token expired", this.faultRate / 10)) this.worker.google.oauth.expireAccessTokens();
    if (method === "PATCH" || method === "DELETE") this.#googleWrittenMs = Date.now();
    const mayBeStale = method === "GET" && Date.now() - this.#googleWrittenMs < STALE_MS;
    return this.luck.among(
      "Google",
      mayBeStale ? [...SERVICE_FAULTS, "staleRead", "staleRead"] : SERVICE_FAULTS,
      this.faultRate / 2,
    );
  }

  #withCrashes(platform, object, transactions) {
    const { luck } = this;
    const sql = crashingSql(platform.sql, {
      luck,
      name: "Worker",
      // Without transactions it crashes more often, so that one of the first weeks shows the harm.
      probability: transactions ? this.faultRate / 20 : 0.1,
      transactions,
      onDeath: () => object.restart(),
    });
    this.#process = sql;
    const whileAlive =
      (action) =>
      async (...args) => {
        if (sql.dead) throw new Error("The simulated Worker has crashed.");
        return action(...args);
      };
    // A slow destination lets an upload arrive in the middle of a delivery.
    const slowly = async (url, init) => {
      if (luck.strikes("destination: slow", this.faultRate / 2)) await pause(luck.between(1, 14_000));
      return platform.fetch(url, init);
    };
    return { ...platform, sql, fetch: whileAlive(slowly), scheduleAlarm: whileAlive(platform.scheduleAlarm) };
  }
}
