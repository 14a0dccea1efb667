// Dates, records, comparisons, goals, steps by hand and the names of sources, in Chromium against workerd.

import { describe, expect, test } from "vitest";
import { addDays } from "../../dist/sync/internal.js";
import { withoutChromium } from "../support/chromium.js";
import { hours, newUser, shared, startBrowserAndWorker, TODAY, visitor, walkToday } from "./harness.js";

const YESTERDAY = addDays(TODAY, -1);
const textsOf = async (locator) => (await locator.allInnerTexts()).map((text) => text.replace(/\s+/g, " ").trim());
const reload = (page) => page.evaluate(() => dispatchEvent(new Event("online")));

startBrowserAndWorker();

/** From Saturday 7 to Monday 9 June 2014, so that each first weekday puts other days in the week of the Monday. */
async function userWithOldWeekend() {
  const user = await newUser();
  const days = { "2014-06-07": 10_000, "2014-06-08": 12_000, "2014-06-09": 15_000 };
  const intervals = Object.entries(days).flatMap(([date, steps]) => hours({ 13: steps }, date));
  await user.client.upload({ source: "old band", intervals });
  await walkToday(user.client);
  return user;
}

describe.skipIf(withoutChromium)("the history", () => {
  test.each([
    ["en-US", "Sun", 0, "1 PM", "15,000", "27,000", "27,000"],
    ["en-GB", "Mon", 6, "13:00", "15,000", "15,000", "22,000"],
    ["de-DE", "Mon", 6, "13:00", "15.000", "15.000", "22.000"],
    ["ar-EG", "Sat", 1, "1 PM", "15,000", "37,000", "37,000"],
  ])(
    "in %s on a phone, any date can be opened, and weeks start on %s",
    async (locale, weekday, column, hour, day, week, bestWeek) => {
      const { client } = await userWithOldWeekend();
      const { page, signIn, follow, press, sees, seesToast, settled, dialog, check } = await visitor({
        size: "phone",
        locale,
      });
      await signIn(client);
      await page.getByRole("button", { name: "Go to a date" }).click();
      await dialog.getByLabel("Date").fill("2014-06-09");
      await check(`dialog date ${locale}`);
      await page.keyboard.press("Enter");
      await page.waitForURL("**/#/day/2014-06-09");
      await sees("3 days at the goal");
      await settled();
      expect((await textsOf(page.locator(".facts dd")))[0]).toBe(`${hour} ${day} steps`);
      // 1 June 2014 was a Sunday.
      const x = await page.locator(".calendar svg").nth(5).locator("rect").first().getAttribute("x");
      expect(Math.floor(x / 10)).toBe(column);
      await check(`old day ${locale}`);

      await follow("Week");
      await sees(`Total${week} steps`);
      expect(await page.locator(".plot .tick").first().textContent()).toBe(weekday);
      await follow("All");
      await page.getByRole("listitem").filter({ hasText: "Best week" }).getByText(bestWeek).waitFor();
      await check(`all time ${locale}`);

      await follow("Day");
      await press("Add steps by hand…");
      await dialog.getByRole("textbox").fill((2500).toLocaleString(locale));
      await press("Save", dialog);
      await seesToast("added by hand");
      expect((await client.today()).steps).toBe(8600);
    },
  );

  test("shows the records of more than ten years, and reads the old years once", async () => {
    const { client } = await userWithOldWeekend();
    const { page, signIn, follow, heading, sees, focus } = await visitor();
    const starts = [];
    page.on("request", (request) => starts.push(new URL(request.url()).searchParams.get("from") ?? ""));
    await signIn(client);
    await follow("All");
    await sees("43,100 steps since Jun 7, 2014");
    expect(await focus()).toBe("a All");
    expect(await textsOf(page.locator(".list > li"))).toEqual([
      "Best day Jun 9, 2014 15,000",
      "Best week Jun 8 – 14, 2014 27,000",
      "Best month June 2014 37,000",
      "Longest streak Jun 7 – 9, 2014 3 days",
    ]);
    await client.upload({ source: "a ring", intervals: hours({ 5: 900 }) });
    await reload(page);
    await sees("44,000 steps since");
    expect(starts.filter((from) => from.startsWith("2014"))).toEqual(["2014-06-07"]);
    await follow("June 2014");
    await heading("June 2014");
    // The period before the first one is before 1970.
    await page.evaluate(() => location.assign("#/year/1970-01-01"));
    await sees("No source reported steps");
  });

  test("compares today with yesterday until now, and keeps past days at the goal that they had", async () => {
    const { client } = await newUser();
    await walkToday(client);
    const intervals = [...hours({ 9: 5000, 23: 6000 }, YESTERDAY), ...hours({ 9: 12_000 }, addDays(TODAY, -2))];
    await client.upload({ source: "a ring", intervals });
    const { page, signIn, follow, press, sees, seesToast, settled, check } = await visitor();
    const shades = () => page.locator(".calendar rect").evaluateAll((cells) => cells.map(({ style }) => style.fill));
    const saveGoal = async (change) => {
      await follow("Settings");
      await change();
      await press("Save");
      await seesToast("Saved.");
      await follow("Steps");
    };
    await signIn(client);
    await sees("1,100 more than yesterday by now");
    await settled();
    await check("comparison");
    const atGoal = async () => (await shades()).filter((fill) => /shade-[45]/.test(fill)).length;
    expect(await atGoal()).toBe(2);

    await saveGoal(() => page.getByLabel("Steps a day").fill("20,000"));
    await sees("13,900 to go");
    await sees("2 days at the goal");
    expect(await atGoal()).toBe(2);
    await press("Previous day");
    await sees("Goal reached · 110% of 10,000");
    await sees("1,000 fewer than the day before");

    await saveGoal(async () => {
      await page.getByLabel("Use this goal for past days too").check();
      await check("settings with past goals");
    });
    await sees("0 days at the goal");
    expect([await atGoal(), (await client.call("account")).goal]).toEqual([0, 20_000]);

    await client.call("updateAccount", { pastGoals: [{ until: "2025-06-10", goal: 5000 }] });
    await client.upload({
      source: "a ring",
      intervals: [2, 9, 20].flatMap((day) => hours({ 9: 7000 }, addDays("2025-06-01", day))),
    });
    await page.evaluate(() => location.assign("#/month/2025-06-01"));
    await reload(page);
    await sees("2 of 30 days");
    const lines = await page
      .locator("line.goal")
      .evaluateAll((all) => all.map((line) => ["x2", "y1"].map((name) => line.getAttribute(name))));
    expect(lines).toEqual([
      ["33.333%", "75.000%"],
      ["100.000%", "0.000%"],
    ]);
    await check("two goals");
  });

  test("adds steps by hand, shows them, changes them and takes them back", async () => {
    const { client } = await newUser();
    await walkToday(client);
    const { page, signIn, press, sees, seesToast, dialog, check } = await visitor({ size: "phone" });
    const save = async (text) => {
      await dialog.getByRole("textbox").fill(text);
      await page.keyboard.press("Enter");
    };
    await signIn(client);
    await press("Add steps by hand…");
    await save("2.5");
    await dialog.getByRole("alert").getByText("Type a whole number of steps, such as 2,500.").waitFor();
    await save("900,000");
    await dialog.getByRole("alert").getByText("No one can walk").waitFor();
    await save("2,500");
    await seesToast("2,500 steps added by hand. The day now has 8,600.");
    await sees("1,400 to go");
    await check("added by hand");

    await press("Change added steps…");
    await sees("This replaces the 2,500 steps");
    await check("dialog by hand");
    await page.keyboard.type("1000\n");
    await seesToast("The day now has 7,100.");
    await press("Change added steps…");
    expect(await dialog.getByRole("textbox").inputValue()).toBe("1,000");
    await save("0");
    await seesToast("The added steps are taken back. The day now has 6,100.");
    await page.getByRole("button", { name: "Add steps by hand…" }).waitFor();
  });

  test("names and colours a phone and its apps, says why a push failed, and offers a read-only browser no change", async () => {
    const { client } = await newUser();
    const { token } = await client.call("createToken", { name: "Android phone", scopes: ["upload"] });
    const push = (body) =>
      fetch(`${shared.worker.url}/v1/feeds/health-connect-webhook?source=android`, {
        method: "POST",
        headers: { authorization: `Bearer ${token}` },
        body,
      });
    const steps = ["com.example.app", "com.sec.android.app.shealth"].flatMap((app, index) =>
      hours({ [8 + index]: 900 - 100 * index }).map(({ start, end, steps }) => ({
        count: steps,
        start_time: start,
        end_time: end,
        metadata: { data_origin: app },
      })),
    );
    const good = JSON.stringify({ steps, timestamp: new Date().toISOString() });
    await push("<xml/>");
    const { page, signIn, press, follow, sees, seesToast, settled, dialog, check } = await visitor({ size: "phone" });
    await signIn(client);
    // The very first push has failed, so there is no source yet.
    await sees(/A push from android had a problem just now\..* to JSON\./);
    expect([(await push(good)).status, (await push("{}")).status]).toEqual([200, 422]);
    await reload(page);
    await sees("8,300 to go");
    await sees('"timestamp" is missing.');
    await settled();
    await check("failed push");
    await follow("See sources");
    await sees("or the token “Android phone” is revoked");
    await sees("Sends the steps of 2 apps");
    expect(await page.getByRole("button", { name: "Leave out android", exact: true }).count()).toBe(0);

    await press("Edit… android");
    await dialog.getByLabel("Name to show").fill("<b>Pixel</b>");
    await press("Save", dialog);
    await seesToast("Saved.");
    await press("Edit… com.example.app on <b>Pixel</b>");
    await dialog.getByLabel("Name to show").fill("Watch");
    await dialog.getByLabel("pink", { exact: true }).check();
    await check("dialog name and colour");
    await press("Save", dialog);
    await page.getByRole("heading", { name: "Watch" }).waitFor();
    await sees("android/com.example.app");
    await check("phone with apps");

    // A source that sorts first must not take another's colour.
    await client.upload({ source: "a band", intervals: hours({ 5: 10 }) });
    await push(good);
    await reload(page);
    await page.getByText("had a problem").waitFor({ state: "detached" });
    await follow("Steps");
    await sees("8,290 to go");
    const names = ["Watch", "Samsung Health on <b>Pixel</b>", "a band"];
    expect([await textsOf(page.locator(".breakdown bdi")), await textsOf(page.locator(".legend bdi"))]).toEqual([
      names,
      names,
    ]);
    expect(await page.locator(".breakdown .swatch").first().getAttribute("style")).toContain("--series-4");

    // A day of silence is too long to wait for, so the test puts it in the Worker's answer.
    const answer = await client.call("sources", { colours: "all" });
    answer.sources.find(({ name }) => name === "android").quiet = true;
    await page.route("**/v1/sources*", (route) => route.fulfill({ json: answer }));
    await signIn(client, { readOnly: true });
    await sees("<b>Pixel</b> has gone quiet");
    await settled();
    expect(await page.getByRole("button", { name: "steps" }).count()).toBe(0);
    await follow("Sources");
    await sees("Open HC Webhook on the phone");
    expect(await page.locator("button, a.button").count()).toBe(0);
  });
});
