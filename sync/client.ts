import type { Input, Operation, Output } from "./endpoints.js";
import type { Interval, Receipt, Steps, StepsQuery } from "./schemas.js";
import { type Cancellable, type SyncClientOptions, SyncError, Transport } from "./transport.js";

/** The input is optional if none of its keys is required. */
type CallArguments<Name extends Operation> =
  Record<string, never> extends Input<Name>
    ? [input?: Input<Name>, options?: Cancellable]
    : [input: Input<Name>, options?: Cancellable];

export type Upload = Omit<Input<"upload">, "intervals"> & { readonly intervals: readonly Interval[] };

/**
 * The Worker's client.
 *
 * @example
 * const client = new SyncClient({ url, token });
 * const { steps } = await client.today();
 * const { tokens } = await client.call("tokens");
 */
export class SyncClient {
  readonly url: string;
  readonly #transport: Transport;

  constructor(options: SyncClientOptions) {
    this.#transport = new Transport(options);
    this.url = this.#transport.url;
  }

  /** Calls any operation that answers with JSON, by its `operationId` in the OpenAPI document. */
  call<Name extends Exclude<Operation, "export">>(
    operation: Name,
    ...[input, options]: CallArguments<Name>
  ): Promise<Output<Name>> {
    return this.#transport.call(operation, input ?? ({} as Input<Name>), options);
  }

  /** Resolves once the intervals are durable. Sending them again changes nothing. */
  async upload(upload: Upload, options?: Cancellable): Promise<Receipt> {
    const receipt = await this.call("upload", { ...upload, intervals: [...upload.intervals] }, options);
    const [answered, sent] = [receipt.accepted + receipt.refused.length, upload.intervals.length];
    if (answered === sent) return receipt;
    throw new SyncError("BAD_ANSWER", `${this.url} answered for ${answered} of ${sent} intervals. Check the address.`);
  }

  steps(query: StepsQuery, options?: Cancellable): Promise<Steps> {
    return this.call("steps", query, options);
  }

  today(options?: Cancellable): Promise<Output<"today">> {
    return this.call("today", {}, options);
  }

  /** The text of an export, in chunks as they arrive. The loop throws if the export was cut off. */
  export(query: Input<"export"> = {}, options?: Cancellable): AsyncGenerator<string> {
    return this.#transport.download(query, options);
  }

  /** The stored intervals that start in the range, oldest first. A page is fetched when the loop needs it. */
  async *intervals(
    query: Omit<Input<"intervals">, "cursor">,
    options?: Cancellable,
  ): AsyncGenerator<Interval & { source: string }> {
    let cursor: string | undefined;
    do {
      const page = await this.call("intervals", { ...query, cursor }, options);
      yield* page.intervals;
      cursor = page.next ?? undefined;
    } while (cursor !== undefined);
  }
}
