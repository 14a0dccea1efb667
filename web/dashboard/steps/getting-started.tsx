// What an account with no steps sees.

import type { RenderableProps, VNode } from "preact";
import { Command } from "../components/copy.js";
import { Icon, type IconName } from "../components/icon.js";

type OptionProps = RenderableProps<{ icon: IconName; title: string; commands: string }>;

function Option({ icon, title, commands, children }: OptionProps): VNode {
  return (
    <section class="card stack">
      <span class="round-icon good">
        <Icon name={icon} />
      </span>
      <h2>{title}</h2>
      <p class="muted">{children}</p>
      <Command text={`stepwire login ${location.origin}\n${commands}`} />
    </section>
  );
}

export function GettingStarted(): VNode {
  return (
    <>
      <div class="columns even">
        <Option icon="sources" title="Connect a ring or a watch" commands={"stepwire init\nstepwire agent"}>
          On a computer near it, such as a Raspberry Pi, choose the device and start the agent, which uploads steps.
        </Option>
        <Option icon="download" title="Bring your history" commands="stepwire import takeout.zip">
          Import an export from Google Fit, Fitbit, Apple Health, Samsung Health or Gadgetbridge, or any CSV of steps.
        </Option>
      </div>
      <p class="muted small">
        Logging in asks for a token, which you can create in <a href="#/settings">Settings</a>. This page updates by
        itself when the first steps arrive.
      </p>
    </>
  );
}
