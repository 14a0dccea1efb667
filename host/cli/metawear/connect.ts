import type { MetaWearOptions } from "../../../devices/metawear/index.js";
import { MetaWear } from "../../../devices/metawear/index.js";
import { type Opener, stayingWith } from "../device/connect.js";

/** It reconnects to the very board that it began with. */
export async function connectBoard(open: Opener, name: string, options: MetaWearOptions): Promise<MetaWear> {
  const first = await open(name, options.signal);
  const connect = stayingWith(first, open, name);
  return MetaWear.connect(connect, options).catch(async (error: unknown) => {
    await first.close();
    throw error;
  });
}
