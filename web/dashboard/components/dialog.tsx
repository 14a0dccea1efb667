import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { useDashboard } from "../context.js";
import { useAction } from "./action.js";
import { Copyable } from "./copy.js";
import { type Fields, onSubmit } from "./form.js";
import { ErrorNotice } from "./states.js";

/**
 * "cancel" is handled too, because "close" fires one frame after Escape. By then a quick Enter may have opened a new
 * dialog, which would be closed by mistake.
 */
const CLOSE_EVENTS = ["cancel", "close"];

/** The browser's own dialog element. It keeps the focus inside, closes on Escape, and then restores the focus. */
function Dialog({ title, children }: { title: string; children: ComponentChildren }): VNode {
  const { showDialog } = useDashboard();
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = element.current as HTMLDialogElement;
    const onClose = (): void => showDialog(undefined);
    for (const event of CLOSE_EVENTS) dialog.addEventListener(event, onClose);
    dialog.showModal();
    return () => {
      for (const event of CLOSE_EVENTS) dialog.removeEventListener(event, onClose);
      dialog.close();
    };
  }, [showDialog]);
  return (
    <dialog ref={element} aria-labelledby={titleId}>
      <div class="stack">
        <h2 id={titleId}>{title}</h2>
        {children}
      </div>
    </dialog>
  );
}

export interface FormDialogProps {
  readonly title: string;
  readonly submitLabel: string;
  readonly isDestructive?: boolean;
  /** The form cannot be submitted while this is true. */
  readonly isWaiting?: boolean;
  /** Resolves to a success message, to the next dialog, or to undefined if the user is leaving the page. */
  submit(fields: Fields): Promise<string | VNode | undefined>;
  readonly children: ComponentChildren;
}

export function FormDialog({
  title,
  submitLabel,
  isDestructive,
  isWaiting = false,
  submit,
  children,
}: FormDialogProps): VNode {
  const { refresh, announce, showDialog } = useDashboard();
  const form = useRef<HTMLFormElement>(null);
  const { run, isBusy, error } = useAction(async (fields: Fields) => {
    const outcome = await submit(fields).catch((error: Error) => {
      // If the user has closed the dialog, show the error as a toast instead.
      if (form.current === null) announce(error.message, "bad");
      throw error;
    });
    if (outcome === undefined) return;
    await refresh();
    if (typeof outcome !== "string") return showDialog(outcome);
    if (form.current !== null) showDialog(undefined);
    announce(outcome);
  });
  return (
    <Dialog title={title}>
      <form ref={form} class="stack" onSubmit={onSubmit((fields) => isWaiting || run(fields))}>
        {children}
        <ErrorNotice error={error} />
        <div class="row dialog-actions">
          <button type="button" onClick={() => showDialog(undefined)}>
            Cancel
          </button>
          <button type="submit" class={isDestructive ? "danger" : "primary"} aria-disabled={isBusy || isWaiting}>
            {submitLabel}
          </button>
        </div>
      </form>
    </Dialog>
  );
}

export function SecretDialog({ title, text, secret }: { title: string; text: string; secret: string }): VNode {
  const { showDialog } = useDashboard();
  return (
    <Dialog title={title}>
      <p class="muted">{text} It is not shown again.</p>
      <Copyable text={secret} />
      <div class="row dialog-actions">
        <button type="button" class="primary" onClick={() => showDialog(undefined)}>
          Done
        </button>
      </div>
    </Dialog>
  );
}
