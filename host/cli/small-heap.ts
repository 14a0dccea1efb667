import { setFlagsFromString } from "node:v8";

/** Stops V8 from growing its young generation by 30 MB. The verbs that call this need the memory more than the speed. */
export function keepHeapSmall(): void {
  setFlagsFromString("--semi-space-growth-factor=1");
}
