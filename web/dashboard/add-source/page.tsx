// "Add a source": #/add asks what the user has, and #/add/KIND connects it.

import type { VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { Icon } from "../components/icon.js";
import { Card, PageTitle } from "../components/page.js";
import { ReadOnlyNotice } from "../components/states.js";
import { useDashboard } from "../context.js";
import { focusHeading } from "../focus.js";
import type { Route } from "../route.js";
import { GoogleHealthConnect } from "../sources/google-health.js";
import { type Choice, Choices, choiceOf, KINDS, type Kind } from "./choices.js";
import { Guide } from "./guide.js";
import { ImportCard } from "./history.js";
import { AGENT, HC_WEBHOOK, HEALTH_AUTO_EXPORT, HOME_ASSISTANT, SHORTCUTS } from "./senders.js";

const IPHONE_APPS = [
  { path: "add/iphone", sender: HEALTH_AUTO_EXPORT },
  { path: "add/iphone/shortcuts", sender: SHORTCUTS },
] as const;

const BROWSER_SYNC: Choice = {
  href: "#/sync",
  icon: "ring",
  title: "Sync from this browser",
  text: "In Chrome on Android or a desktop, each time you press a button. Not on an iPhone.",
};

function Iphone({ path }: Route): VNode {
  const chosen = IPHONE_APPS.find((app) => app.path === path.join("/")) ?? IPHONE_APPS[0];
  return (
    <>
      <nav class="segments" aria-label="App">
        {IPHONE_APPS.map((app) => (
          <a key={app.path} href={`#/${app.path}`} aria-current={app === chosen ? "true" : undefined}>
            {app.sender.app}
          </a>
        ))}
      </nav>
      <Guide key={chosen.path} sender={chosen.sender} phonePath={chosen.path} />
    </>
  );
}

function Fitbit(): VNode {
  return (
    <>
      <Card title="Connect Google Health">
        <GoogleHealthConnect />
      </Card>
      <Card title="Or through an Android phone">
        <p class="muted">
          The Fitbit app can write its steps to Health Connect. Switch that on, and then{" "}
          <a href="#/add/android">add the phone</a>. This needs no Google Cloud project.
        </p>
      </Card>
      <ImportCard>Without either, you can still import Fitbit’s own export, or the one from Google Takeout.</ImportCard>
    </>
  );
}

function Wearable(): VNode {
  const pi = { ...choiceOf("pi"), title: "Leave it to a Raspberry Pi", text: "It reads the device every half hour." };
  return (
    <>
      <Choices of={[BROWSER_SYNC, pi]} />
      <p class="muted">
        If its own app writes to Apple Health or Health Connect, you can add the <a href="#/add/iphone">iPhone</a> or
        the <a href="#/add/android">Android phone</a> instead. That works for models that stepwire cannot read, too.
      </p>
    </>
  );
}

const PAGES: Record<Kind, (route: Route) => VNode> = {
  iphone: Iphone,
  android: () => <Guide sender={HC_WEBHOOK} phonePath="add/android" />,
  fitbit: Fitbit,
  wearable: Wearable,
  pi: () => <Guide sender={AGENT} />,
  "home-assistant": () => <Guide sender={HOME_ASSISTANT} />,
};

function KindPage({ kind, route }: { kind: Kind; route: Route }): VNode {
  const { canManage } = useDashboard();
  const Page = PAGES[kind];
  return (
    <div class="stack guide">
      <a class="back" href="#/add">
        <Icon name="earlier" />
        Add a source
      </a>
      <PageTitle title={KINDS[kind].title} text={KINDS[kind].text} />
      {canManage ? <Page {...route} /> : <ReadOnlyNotice />}
    </div>
  );
}

export function AddSourcePage({ route }: { route: Route }): VNode {
  const kind = (Object.keys(KINDS) as Kind[]).find((name) => name === route.path[1]);
  useLayoutEffect(() => {
    scrollTo(0, 0);
    focusHeading();
  }, [kind]);
  if (kind) return <KindPage kind={kind} route={route} />;
  return (
    <>
      <PageTitle title="Add a source" text="What do you have? You can add several, and a walk still counts once." />
      <ReadOnlyNotice />
      <Choices />
      <ImportCard />
    </>
  );
}
