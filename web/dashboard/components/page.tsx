// The building blocks of a page.

import type { ComponentChildren, RenderableProps, VNode } from "preact";

export function Header({ simulated, children }: RenderableProps<{ simulated?: string | undefined }>): VNode {
  return (
    <header>
      {simulated && (
        <p class="banner">
          <strong>Simulated.</strong> {simulated}
        </p>
      )}
      <div class="page-header">
        <a class="brand" href="#/">
          stepwire
        </a>
        {children}
      </div>
    </header>
  );
}

export function Footer(): VNode {
  return (
    <footer class="page row muted small">
      <a href="/workbench/">Workbench</a>
      <a href="/v1/openapi.json">API</a>
    </footer>
  );
}

/** It opens in a new tab, so that the values on this page are still there afterwards. */
export function ExternalLink({ href, children }: RenderableProps<{ href: string }>): VNode {
  return (
    <a href={href} target="_blank" rel="noreferrer">
      {children}
    </a>
  );
}

export function DecorativeBars(): VNode {
  return (
    <div class="decorative-bars" aria-hidden="true">
      {[22, 38, 30, 56, 46, 78, 100].map((height) => (
        <i key={height} style={{ height: `${height}%` }} />
      ))}
    </div>
  );
}

type TitleProps = RenderableProps<{ title: string; text: ComponentChildren }>;

export function PageTitle({ title, text, children }: TitleProps): VNode {
  return (
    <div class="page-title">
      <div aria-live="polite" aria-atomic="true">
        <h1>{title}</h1>
        <p class="muted">{text}</p>
      </div>
      {children}
    </div>
  );
}

export function Card({ title, aside, children }: RenderableProps<{ title: string; aside?: ComponentChildren }>): VNode {
  return (
    <section class="card stack">
      <div class="row spread">
        <h2>{title}</h2>
        {aside}
      </div>
      {children}
    </section>
  );
}

type ItemProps = RenderableProps<{ title: ComponentChildren; text: ComponentChildren }>;

/** A row of a `.list`. The children are its buttons. */
export function ListItem({ title, text, children }: ItemProps): VNode {
  return (
    <li>
      <div>
        <h3>{title}</h3>
        <p class="muted small">{text}</p>
      </div>
      {children}
    </li>
  );
}

/** A name that the user chose. `bdi` keeps right-to-left text from reordering the sentence around it. */
export function Name({ name }: { name: string }): VNode {
  return (
    <strong>
      <bdi>{name}</bdi>
    </strong>
  );
}
