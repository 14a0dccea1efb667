// A read-only view of the last days. The token comes in the address's fragment, which no server sees.

import { addDays } from "../../sync/days.js";
import { type Steps, SyncClient } from "../../sync/index.js";
import { describeDestination } from "../../sync/words.js";

const REFRESH_MS = 5000;
const DAYS_SHOWN = 8;

function element(id: string): HTMLElement {
  return document.getElementById(id) as HTMLElement;
}

function create(tag: string, ...children: (Node | string)[]): HTMLElement {
  const created = document.createElement(tag);
  created.append(...children);
  return created;
}

function dayRows({ buckets }: Steps): HTMLElement[] {
  const most = Math.max(1, ...buckets.map(({ steps }) => steps));
  return buckets.toReversed().map(({ start, steps }) => {
    const bar = create("div");
    bar.style.width = `${(100 * steps) / most}%`;
    const day = new Date(start.slice(0, 10)).toLocaleDateString(undefined, {
      weekday: "short",
      day: "numeric",
      month: "short",
      timeZone: "UTC",
    });
    return create("tr", create("th", day), create("td", steps.toLocaleString()), create("td", bar));
  });
}

async function show(token: string, notice: string): Promise<void> {
  try {
    const client = new SyncClient({ url: location.origin, token });
    const [today, account] = await Promise.all([client.today(), client.call("account")]);
    element("days").replaceChildren(
      ...dayRows(await client.steps({ from: addDays(today.date, 1 - DAYS_SHOWN), to: today.date })),
    );
    element("today").textContent = today.steps.toLocaleString();
    element("destinations").replaceChildren(
      ...account.destinations.map((destination) => create("li", describeDestination(destination))),
    );
    element("content").hidden = false;
    element("notice").textContent = notice;
  } catch (error) {
    element("notice").textContent = error instanceof Error ? error.message : String(error);
  }
  setTimeout(() => show(token, notice), REFRESH_MS);
}

if (location.hash) {
  sessionStorage.setItem("view", location.hash.slice(1));
  history.replaceState(null, "", location.pathname);
}
const view = new URLSearchParams(sessionStorage.getItem("view") ?? "");
const token = view.get("token");
if (token) {
  await show(
    token,
    view.get("simulated") ? `Simulated: ${view.get("simulated") === "all" ? "the device and " : ""}Google Fit.` : "",
  );
} else {
  element("notice").textContent = "This Worker keeps step counts. To see yours, add #token=YOUR-TOKEN to the address.";
}
addEventListener("hashchange", () => location.reload());
