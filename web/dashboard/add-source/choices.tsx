// Asks what the user has.

import type { VNode } from "preact";
import { Icon, type IconName } from "../components/icon.js";

export interface Choice {
  readonly href: string;
  readonly icon: IconName;
  readonly title: string;
  readonly text: string;
}

export const KINDS = {
  iphone: { icon: "iphone", title: "An iPhone", text: "The steps in Apple Health, from the phone or a watch." },
  android: {
    icon: "android",
    title: "An Android phone",
    text: "The steps in Health Connect, from the phone or a watch.",
  },
  fitbit: { icon: "sources", title: "A Fitbit", text: "Or a Pixel Watch, through your Google account." },
  wearable: { icon: "ring", title: "A band or ring", text: "Read over Bluetooth, without its maker’s cloud." },
  pi: { icon: "board", title: "A Raspberry Pi", text: "Or any computer that stays near your band or ring." },
  "home-assistant": { icon: "home", title: "Home Assistant", text: "Any of its sensors that counts steps." },
} as const satisfies Record<string, Omit<Choice, "href">>;

export type Kind = keyof typeof KINDS;

export function choiceOf(kind: Kind): Choice {
  return { ...KINDS[kind], href: `#/add/${kind}` };
}

const ALL = (Object.keys(KINDS) as Kind[]).map(choiceOf);

export function Choices({ of = ALL }: { of?: readonly Choice[] }): VNode {
  return (
    <ul class="kinds">
      {of.map(({ href, icon, title, text }) => (
        <li key={href}>
          <a class="card" href={href}>
            <span class="round-icon good">
              <Icon name={icon} />
            </span>
            <span>
              <strong>{title}</strong> <small class="muted small">{text}</small>
            </span>
            <Icon name="later" />
          </a>
        </li>
      ))}
    </ul>
  );
}
