// The codec's entry points. Each takes the address of a plan.

import { FRAME, WIRE } from "../abi/memory";
import { decodeLayouts } from "./decode";
import { encodeLayout } from "./encode";
import { Wrapper } from "./records";
import { unwrap, wrap } from "./wrapper";

export { decodeBlock } from "./columns";
export { cutFrames } from "./framer";

/** Decodes the frame at FRAME, or at WIRE if the plan wraps its frames. Returns the layout's index or a status. */
export function decode(plan: usize, size: i32): i32 {
  const wrapper = changetype<Wrapper>(plan);
  const contentSize = wrapper.wraps ? unwrap(wrapper, WIRE, WIRE + size) : size;
  return contentSize < 0 ? contentSize : decodeLayouts(plan + wrapper.size, FRAME, FRAME + contentSize);
}

/** Encodes the tape to FRAME, or to WIRE if the plan wraps its frames. Returns the size or a status. */
export function encode(plan: usize): i32 {
  const wrapper = changetype<Wrapper>(plan);
  const size = encodeLayout(plan + wrapper.size);
  return size >= 0 && wrapper.wraps ? wrap(wrapper, size) : size;
}
