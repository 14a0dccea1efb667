import { utcText } from "../../sync/internal.js";
import type { Source } from "../ledger/sources.js";

/** Something for a person to know, other than steps. */
export interface AccountEvent {
  readonly type: string;
  /** A newer event of the same type and subject takes the place of one that has not been delivered. */
  readonly subject: string;
  readonly data: object;
}

export function quietEvent({ name, heardMs, battery }: Source): AccountEvent {
  return { type: "source.quiet", subject: name, data: { source: name, heardAt: utcText(heardMs ?? 0), battery } };
}
