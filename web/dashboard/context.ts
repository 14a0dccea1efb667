// The state that all sections of the signed-in page share, and the hooks that they use.

import { createContext, type VNode } from "preact";
import { useContext, useEffect, useState } from "preact/hooks";
import type { Overview } from "./overview.js";

export type Tone = "good" | "warning" | "bad";

export interface Dashboard extends Overview {
  readonly canManage: boolean;
  refresh(): Promise<void>;
  /** Shows a toast, which a screen reader also reads out. */
  announce(text: string, tone?: Tone): void;
  /** Pass undefined to close the open dialog. */
  showDialog(dialog: VNode | undefined): void;
  showSignedOut(reason: "signedOut" | "deleted"): void;
}

export const DashboardContext = createContext<Dashboard | undefined>(undefined);

export function useDashboard(): Dashboard {
  return useContext(DashboardContext) as Dashboard;
}

/** State that goes back to undefined some time after it is set. */
export function useTemporary<Value>(durationMs: number): [Value | undefined, (value: Value | undefined) => void] {
  const [value, setValue] = useState<Value>();
  useEffect(() => {
    const timer = setTimeout(() => setValue(undefined), durationMs);
    return () => clearTimeout(timer);
  }, [value]);
  return [value, setValue];
}

export interface Loaded<Value> {
  /** While a new key is loading, this is still the previous key's value, so that the page does not flicker. */
  readonly value: Value | undefined;
  readonly error: Error | undefined;
  readonly isCurrent: boolean;
}

/** Loads again when the key changes, or when the ledger may have changed. */
export function useLoaded<Value>(key: string, load: () => Promise<Value>): Loaded<Value> {
  const { revision } = useDashboard();
  const [state, setState] = useState<{ key?: string; value?: Value; error?: Error }>({});
  useEffect(() => {
    let isWanted = true;
    load().then(
      (value) => isWanted && setState({ key, value }),
      (error: Error) => isWanted && setState((before) => ({ ...(before.key === key && before), key, error })),
    );
    return () => {
      isWanted = false;
    };
  }, [key, revision]);
  return { value: state.value, error: state.error, isCurrent: state.key === key };
}
