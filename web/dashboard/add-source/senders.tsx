// The programs that send steps with a token, and the settings that each needs. docs/phones.md gives the reasons.

import type { RenderableProps, VNode } from "preact";
import { Command, Copyable, Setting } from "../components/copy.js";
import { ExternalLink } from "../components/page.js";

interface Values {
  /** The whole address of the feed, or the Worker's own for the agent. */
  readonly url: string;
  readonly token: string;
}

export interface Sender {
  /** Also the start of its token's name. */
  readonly app: string;
  readonly about: VNode;
  readonly defaultName: string;
  /** The last part of its route. The agent has none, and names its sources itself. */
  readonly feed?: string;
  readonly query?: string;
  Instructions(values: Values): VNode;
}

function Step({ text, children }: RenderableProps<{ text: string }>): VNode {
  return (
    <li>
      <p>{text}</p>
      {children}
    </li>
  );
}

function Options({ of }: { of: Readonly<Record<string, string>> }): VNode {
  return (
    <dl class="options">
      {Object.entries(of).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  );
}

function Request({ url, token }: Values): VNode {
  return (
    <>
      <Setting name="URL" value={url} />
      <Setting name="Header name" value="Authorization" />
      <Setting name="Header value" value={`Bearer ${token}`} />
    </>
  );
}

export const HEALTH_AUTO_EXPORT: Sender = {
  app: "Health Auto Export",
  about: (
    <>
      <ExternalLink href="https://help.healthyapps.dev/en/health-auto-export/automations/rest-api">
        Health Auto Export
      </ExternalLink>
      , from the App Store, sends Apple Health’s steps by the hour, an Apple Watch’s too. Its automations may cost
      money. Shortcuts is free, and sends a total for each day.
    </>
  ),
  defaultName: "iphone",
  feed: "health-auto-export",
  query: "&grouping=hours",
  Instructions: (values) => (
    <>
      <Step text="In Health Auto Export, add an automation of the type REST API. Give it this URL and this header.">
        <Request {...values} />
      </Step>
      <Step text="Choose these settings.">
        <Options
          of={{
            "Health Metrics": "Step Count alone",
            "Export Format": "JSON",
            "Summarize Data": "On",
            "Time Grouping": "Hours",
            "Date Range": "Default",
          }}
        />
      </Step>
      <Step text="Enable the automation, and run a manual export of today. From then on it runs by itself while the phone is unlocked." />
    </>
  ),
};

export const SHORTCUTS: Sender = {
  app: "Shortcuts",
  about: <>Shortcuts is free, and is already on your iPhone. You build a shortcut that sends a total for each day.</>,
  defaultName: "iphone",
  feed: "plain",
  Instructions: (values) => (
    <>
      <Step text="In Shortcuts, make a new shortcut, and add Find Health Samples. If you also wear an Apple Watch, filter by one source.">
        <Options of={{ Type: "Steps", "Start Date": "In the last 7 days", "Group by": "Day" }} />
      </Step>
      <Step text="Add Repeat with Each. Inside it, add a Text with the item’s Start Date, a space, and its Value.">
        <Setting name="Custom format of the date" value="yyyy-MM-dd" />
      </Step>
      <Step text="After the repeat, add Combine Text, with new lines." />
      <Step text="Add Get Contents of URL.">
        <Request {...values} />
        <Options of={{ Method: "POST", "Request Body": "JSON", Key: "days", Text: "Combined Text" }} />
      </Step>
      <Step text="Run it now. Then add a daily automation that runs it at a time when the phone is usually unlocked." />
    </>
  ),
};

export const HC_WEBHOOK: Sender = {
  app: "HC Webhook",
  about: (
    <>
      <ExternalLink href="https://play.google.com/store/apps/details?id=com.hcwebhook.app">HC Webhook</ExternalLink>{" "}
      sends the steps in Health Connect. Samsung Health, Fitbit, Garmin Connect and other apps can put theirs there.
    </>
  ),
  defaultName: "android",
  feed: "health-connect-webhook",
  Instructions: (values) => (
    <>
      <Step text="In HC Webhook, grant the permission to read steps, and choose these settings.">
        <Options of={{ "Data types": "Steps alone", Resolution: "Daily" }} />
      </Step>
      <Step text="Add a webhook with this URL and this header.">
        <Request {...values} />
      </Step>
      <Step text="Press Sync Now. The app’s test button sends made-up steps, which are not stored." />
    </>
  ),
};

function restCommand({ url, token }: Values): string {
  const sensor = "states.sensor.phone_steps";
  return `rest_command:
  stepwire:
    url: ${url}
    method: post
    headers:
      authorization: Bearer ${token}
    content_type: application/json
    payload: '{"today": "{{ ${sensor}.state }}", "at": "{{ ${sensor}.last_changed }}"}'`;
}

export const HOME_ASSISTANT: Sender = {
  app: "Home Assistant",
  about: <>Home Assistant can pass on any sensor that counts steps, such as the one of its app on your phone.</>,
  defaultName: "phone",
  feed: "plain",
  Instructions: (values) => (
    <>
      <Step text="Add this to configuration.yaml, with your sensor’s name in both places that have phone_steps.">
        <Copyable text={restCommand(values)} subject="the configuration" />
      </Step>
      <Step text="Android’s own step sensor counts since the last restart, not since midnight. For that one, write “counter” in place of “today”." />
      <Step text="Restart Home Assistant, and add an automation that calls rest_command.stepwire when the sensor changes." />
    </>
  ),
};

export const AGENT: Sender = {
  app: "Agent",
  about: (
    <>
      The agent reads a band, ring or walking pad over Bluetooth every half hour. It runs on a Raspberry Pi, or on any
      computer near the device that has Node and stepwire installed. This way needs a terminal.
    </>
  ),
  defaultName: "pi",
  Instructions: ({ url, token }) => (
    <>
      <Step text="On that computer, log in. Paste the token when it is asked for.">
        <Command text={`stepwire login ${url}`} />
        <Setting name="Token" value={token} />
      </Step>
      <Step text="Find your device, and start the agent.">
        <Command text={"stepwire init\nstepwire agent"} />
      </Step>
    </>
  ),
};
