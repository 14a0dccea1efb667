// How a source is named and explained to people. The dashboard and the command use the same words.

import { GOOGLE_HEALTH } from "./google-health.js";
import type { SourceStatus } from "./schemas.js";

/** Health Connect names an app by its Android package. */
const APP_NAMES = new Map([
  ["com.fitbit.FitbitMobile", "Fitbit"],
  ["com.garmin.android.apps.connectmobile", "Garmin Connect"],
  ["com.google.android.apps.fitness", "Google Fit"],
  ["com.huami.watch.hmwatchmanager", "Zepp"],
  ["com.ouraring.oura", "Oura"],
  ["com.sec.android.app.shealth", "Samsung Health"],
  ["com.xiaomi.wearable", "Mi Fitness"],
]);

const QUIET_ADVICE = new Map([
  ["health-auto-export", "Open Health Auto Export on the iPhone, and check that its automation is on."],
  ["health-connect-webhook", "Open HC Webhook on the phone, and check that it may run in the background."],
  [GOOGLE_HEALTH, "Open the Google Health app so that the tracker syncs, and check that Google Health is connected."],
  ["plain", "Check that the shortcut, automation or script that sends its steps still runs."],
]);

/** The feed whose pushes hold this source's steps, if the source is one app of a phone, such as android/com.example.app. */
export function phoneOf(name: string, sources: readonly SourceStatus[]): SourceStatus | undefined {
  const slash = name.lastIndexOf("/");
  if (slash < 0 || sources.some((source) => source.name === name && source.heardAt !== null)) return undefined;
  return sources.find((source) => source.feed !== undefined && source.name === name.slice(0, slash));
}

export function appsOf(phone: SourceStatus, sources: readonly SourceStatus[]): SourceStatus[] {
  return sources.filter(({ name }) => name.startsWith(phone.name) && phoneOf(name, sources) === phone);
}

/** Whether the source is only a phone's heartbeat. Its steps are under the names of its apps, so it is in no chart. */
export function hasOnlyApps(source: SourceStatus, sources: readonly SourceStatus[]): boolean {
  return source.firstAt === null && appsOf(source, sources).length > 0;
}

/** The user's title, or else the most readable form of the name. */
export function titleOf(name: string, sources: readonly SourceStatus[]): string {
  const title = sources.find((source) => source.name === name)?.title;
  if (title !== undefined) return title;
  const phone = phoneOf(name, sources);
  if (phone === undefined) return name;
  const app = name.slice(phone.name.length + 1);
  return `${APP_NAMES.get(app) ?? app} on ${phone.title ?? phone.name}`;
}

export function quietAdvice({ feed }: SourceStatus): string {
  if (feed === undefined)
    return "Check that it is charged and in range, and that the agent or a browser still reads it.";
  return QUIET_ADVICE.get(feed) ?? "Check that the app or service that sends its steps is still connected.";
}
