import { BlufiCore, MsgSubType, MsgType } from "./blufi-core.js";
import { parseStatus, parseWifi } from "./wifi-status.js";

/** stepwire never throws this error, but programs wrap return codes in it. */
class BlufiError {
  constructor(readonly code: number) {}

  toString(): string {
    return `Blufi error(0x${this.code.toString(16)})`;
  }
}

const MEMBERS = { BlufiCore, BlufiError, MsgType, MsgSubType, parseWifi, parseStatus };

type BlufiModule = typeof MEMBERS;
type Hook = (module: BlufiModule) => void;

/** Emscripten's options. Those that find or compile a .wasm file are ignored, since the core is built in. */
interface LoaderOptions {
  readonly onRuntimeInitialized?: () => void;
  readonly postRun?: Hook | readonly Hook[];
  readonly [option: string]: unknown;
}

/**
 * Stands in for the default export of blufi-core's blufi.js.
 *
 * @example
 * const { BlufiCore, MsgType, MsgSubType, parseWifi } = await loadBlufi();
 */
export async function loadBlufi(options: LoaderOptions = {}): Promise<BlufiModule> {
  // As in Emscripten, the options become the module.
  const module = Object.assign(options, MEMBERS);
  module.onRuntimeInitialized?.();
  for (const hook of [module.postRun ?? []].flat()) hook(module);
  return module;
}
