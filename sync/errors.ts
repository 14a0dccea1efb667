/** This layer imports nothing of ours, so its errors bear the mark by which `instanceof StepwireError` knows them. */
const BRAND = Symbol.for("stepwire.error");

export class SyncError extends Error {
  override readonly name = "StepwireError";
  /** The HTTP status, if the Worker answered. */
  readonly status: number | undefined;

  constructor(
    readonly code: string,
    message: string,
    { status, cause }: { readonly status?: number; readonly cause?: unknown } = {},
  ) {
    super(message, cause === undefined ? undefined : { cause });
    this.status = status;
  }

  get [BRAND](): true {
    return true;
  }
}
