// What is shown while content is loading, or when it has failed to load.

import type { RenderableProps, VNode } from "preact";
import { type Loaded, useDashboard } from "../context.js";
import { useAction } from "./action.js";
import { Icon } from "./icon.js";
import { DecorativeBars } from "./page.js";

/** A placeholder of the given height. Without a height, it is the outline of the goal ring and the chart. */
export function Loading({ height }: { height?: string | undefined }): VNode {
  return (
    <div class={height ? "skeleton" : "skeleton summary"} style={{ height }} role="status">
      <span class="visually-hidden">Loading…</span>
      {!height && (
        <>
          <div class="ring" />
          <DecorativeBars />
        </>
      )}
    </div>
  );
}

function RetryButton({ retry }: { retry(): Promise<void> }): VNode {
  const { run, isBusy } = useAction<void>(retry);
  return (
    <button type="button" aria-disabled={isBusy} onClick={() => run()}>
      Try again
    </button>
  );
}

export function ErrorNotice({ error }: { error: Error | undefined }): VNode | null {
  if (error === undefined) return null;
  return (
    <p class="notice bad" role="alert">
      {error.message}
    </p>
  );
}

/** Shown above old content when a reload has failed. */
export function StaleNotice({ role, children }: RenderableProps<{ role?: "alert" }>): VNode {
  return (
    <div class="notice warning row spread" role={role}>
      <p>{children}</p>
      <RetryButton retry={useDashboard().refresh} />
    </div>
  );
}

export function Failure({ error, retry }: { error: Error; retry(): Promise<void> }): VNode {
  return (
    <div class="load-error" role="alert">
      <span class="round-icon warning">
        <Icon name="alert" />
      </span>
      <p>
        <strong>This could not be loaded</strong>
      </p>
      <p class="muted">{error.message}</p>
      <RetryButton retry={retry} />
    </div>
  );
}

interface AwaitProps<Value> {
  readonly loaded: Loaded<Value>;
  /** About the height of the content, so that the page does not jump when it arrives. */
  readonly height?: string;
  children(value: Value): VNode;
}

export function Await<Value>({ loaded, height, children }: AwaitProps<Value>): VNode {
  const { refresh } = useDashboard();
  const { value, error, isCurrent } = loaded;
  if (value === undefined)
    return error && isCurrent ? <Failure error={error} retry={refresh} /> : <Loading height={height} />;
  return (
    <div class="stack reloadable" aria-busy={!isCurrent}>
      {error && <StaleNotice>This may be out of date. {error.message}</StaleNotice>}
      {children(value)}
    </div>
  );
}

export function ReadOnlyNotice(): VNode | null {
  if (useDashboard().canManage) return null;
  return <p class="notice">This browser is read-only. To make changes, sign in using a token that may manage.</p>;
}
