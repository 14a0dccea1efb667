// Buttons that start asynchronous work, and the hooks behind them.

import type { ComponentChildren, VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { useDashboard } from "../context.js";

interface Action<Argument> {
  run(argument: Argument): Promise<void>;
  readonly isBusy: boolean;
  readonly error: Error | undefined;
}

/** A second press does nothing while the work runs. The control is not disabled, because it would lose the focus. */
export function useAction<Argument>(work: (argument: Argument) => Promise<void>): Action<Argument> {
  const isRunning = useRef(false);
  const [state, setState] = useState<{ isBusy: boolean; error?: Error }>({ isBusy: false });
  const run = async (argument: Argument): Promise<void> => {
    if (isRunning.current) return;
    isRunning.current = true;
    setState({ isBusy: true });
    try {
      await work(argument);
      setState({ isBusy: false });
    } catch (error) {
      setState({ isBusy: false, error: error as Error });
    }
    isRunning.current = false;
  };
  return { run, isBusy: state.isBusy, error: state.error };
}

/** Makes a change, reloads the page's data, and shows the result. `work` resolves to the success message. */
export function useChange<Argument>(work: (argument: Argument) => Promise<string>): Action<Argument> {
  const { refresh, announce } = useDashboard();
  return useAction(async (argument) => {
    const [text, tone] = await work(argument).then(
      (done) => [done, "good"] as const,
      ({ message }: Error) => [message, "bad"] as const,
    );
    await refresh();
    announce(text, tone);
  });
}

interface ButtonProps {
  readonly class?: string;
  /** What the button acts on. A screen reader needs it to tell a list's buttons apart. */
  readonly subject?: string;
  readonly children: ComponentChildren;
}

function Button({ subject, children, ...rest }: ButtonProps & { onClick(): void; "aria-disabled"?: boolean }): VNode {
  return (
    <button type="button" {...rest}>
      {children}
      {subject && <span class="visually-hidden"> {subject}</span>}
    </button>
  );
}

export function ChangeButton({ change, ...rest }: ButtonProps & { change(): Promise<string> }): VNode {
  const { run, isBusy } = useChange<void>(change);
  return <Button {...rest} aria-disabled={isBusy} onClick={run} />;
}

export function DialogButton({ dialog, ...rest }: ButtonProps & { dialog: VNode }): VNode {
  const { showDialog } = useDashboard();
  return <Button {...rest} onClick={() => showDialog(dialog)} />;
}
