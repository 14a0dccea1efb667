// What depends on the locale, and how sources are named.

import fc from "fast-check";
import { expect, test } from "vitest";
import { appsOf, quietAdvice, titleOf } from "../../sync/source-wording.ts";
import { formatTime } from "../../web/dashboard/format.ts";
import { firstWeekdayOf, hasTwelveHours } from "../../web/dashboard/locale.ts";
import { parseSteps } from "../../web/dashboard/typed-steps.ts";

test.each([
  ["en-US", 7, true],
  ["en-GB", 1, false],
  ["de", 1, false],
  ["ar-EG", 6, true],
  ["ja", 7, false],
  ["en-MV", 5, false],
  ["es-419", 1, true],
])(
  "in %s, the week starts on day %i, also where Intl has no week data, and 12 hours is %s",
  (tag, first, isTwelveHour) => {
    const locale = new Intl.Locale(tag);
    const withoutWeeks = { maximize: () => locale.maximize() };
    expect([firstWeekdayOf(locale), firstWeekdayOf(withoutWeeks), hasTwelveHours(locale)]).toEqual([
      first,
      first,
      isTwelveHour,
    ]);
  },
);

test("a time on the 12-hour clock has minutes only if it needs them", () => {
  const times = ["00:00", "00:30", "09:00", "12:00", "13:45", "23:00"];
  expect(times.map((time) => formatTime(time, true))).toEqual([
    "12 AM",
    "12:30 AM",
    "9 AM",
    "12 PM",
    "1:45 PM",
    "11 PM",
  ]);
  expect(times.map((time) => formatTime(time, false))).toEqual(times);
});

test("steps are read as any locale writes them", () => {
  const locales = fc.constantFrom("en-US", "de-DE", "de-CH", "fr-FR", "ar-EG", "fa-IR", "bn-BD", "en-u-nu-fullwide");
  const steps = fc.oneof(
    fc.nat(99_999),
    fc.nat(99).map((thousands) => 1000 * thousands),
  );
  const property = fc.property(steps, locales, (count, locale) => {
    expect([parseSteps(count.toLocaleString(locale)), parseSteps(` ${count} `)]).toEqual([count, count]);
  });
  fc.assert(property, { seed: 18, numRuns: 300 });
});

test.each(["", "2.5", "2,5", "25,00", "2,50", "1.0", "1e3", "-300", "2k", "many", "9".repeat(400)])(
  "%j is not steps",
  (text) => {
    expect(() => parseSteps(text)).toThrow("Type a whole number of steps");
  },
);

test("an app is named after its phone, and a slash alone makes nothing an app", () => {
  const heardAt = "2026-03-14T09:00:00Z";
  const phone = { name: "android", title: "Pixel", feed: "health-connect-webhook", heardAt };
  const sources = [
    phone,
    { name: "android/com.sec.android.app.shealth", heardAt: null },
    { name: "android/constructor", heardAt: null },
    { name: "android/com.example.app", title: "Watch", heardAt: null },
    { name: "android/tablet", feed: "plain", heardAt },
    { name: "ring", heardAt },
    { name: "ring/left", heardAt: null },
  ];
  expect(sources.map(({ name }) => titleOf(name, sources))).toEqual([
    "Pixel",
    "Samsung Health on Pixel",
    "constructor on Pixel",
    "Watch",
    "android/tablet",
    "ring",
    "ring/left",
  ]);
  expect(appsOf(phone, sources)).toEqual(sources.slice(1, 4));
  expect(sources.filter((source) => quietAdvice(source).includes("agent") && source.feed)).toEqual([]);
});
