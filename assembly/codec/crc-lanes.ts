// Verifies the CRCs of sixteen frames of one size at once, with one frame in each vector lane.
//
// For a short frame, the loop in crc.ts spends more time on set-up than on the bytes. Here the frames are transposed,
// so that one vector holds the same byte of every frame. A CRC table is linear: an entry is the XOR of the entries for
// the two 4-bit halves of its index. That gives tables of sixteen bytes, and each look-up in them is one swizzle.

import { CRC_LANES } from "../abi/memory";

export const LANE_COUNT = 16;

/** The transposed bytes, followed by four tables of sixteen bytes. */
const ROWS: usize = CRC_LANES;
const LOW_OF_LOW: usize = ROWS + 128;
const HIGH_OF_LOW: usize = LOW_OF_LOW + 16;
const LOW_OF_HIGH: usize = HIGH_OF_LOW + 16;
const HIGH_OF_HIGH: usize = LOW_OF_HIGH + 16;

/** Splits the table of a CRC of up to 16 bits by the halves of its index and the bytes of its entries. */
export function prepareLanes(table: usize): void {
  for (let half: usize = 0; half < 16; half++) {
    const ofLow = load<u32>(table + 4 * half);
    const ofHigh = load<u32>(table + 64 * half);
    store<u8>(LOW_OF_LOW + half, ofLow);
    store<u8>(HIGH_OF_LOW + half, ofLow >> 8);
    store<u8>(LOW_OF_HIGH + half, ofHigh);
    store<u8>(HIGH_OF_HIGH + half, ofHigh >> 8);
  }
}

/** Loads eight bytes from each of two frames, and interleaves them. @inline */
function pairAt(at: usize, stride: usize): v128 {
  const first = v128.load64_zero(at);
  const second = v128.load64_zero(at + stride);
  return i8x16.shuffle(first, second, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

/** @inline */
function frontPairs(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
}

/** @inline */
function backPairs(a: v128, b: v128): v128 {
  return i16x8.shuffle(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
}

/** Each argument has four bytes of four frames. Stores four rows. @inline */
function storeRows(rows: usize, a: v128, b: v128, c: v128, d: v128): void {
  const frontAb = i32x4.shuffle(a, b, 0, 4, 1, 5);
  const frontCd = i32x4.shuffle(c, d, 0, 4, 1, 5);
  const backAb = i32x4.shuffle(a, b, 2, 6, 3, 7);
  const backCd = i32x4.shuffle(c, d, 2, 6, 3, 7);
  v128.store(rows, i64x2.shuffle(frontAb, frontCd, 0, 2));
  v128.store(rows, i64x2.shuffle(frontAb, frontCd, 1, 3), 16);
  v128.store(rows, i64x2.shuffle(backAb, backCd, 0, 2), 32);
  v128.store(rows, i64x2.shuffle(backAb, backCd, 1, 3), 48);
}

/** Transposes eight bytes from each of sixteen frames into eight rows. @inline */
function transpose(at: usize, stride: usize): void {
  const p0 = pairAt(at, stride);
  const p1 = pairAt(at + 2 * stride, stride);
  const p2 = pairAt(at + 4 * stride, stride);
  const p3 = pairAt(at + 6 * stride, stride);
  const p4 = pairAt(at + 8 * stride, stride);
  const p5 = pairAt(at + 10 * stride, stride);
  const p6 = pairAt(at + 12 * stride, stride);
  const p7 = pairAt(at + 14 * stride, stride);
  storeRows(ROWS, frontPairs(p0, p1), frontPairs(p2, p3), frontPairs(p4, p5), frontPairs(p6, p7));
  storeRows(ROWS + 64, backPairs(p0, p1), backPairs(p2, p3), backPairs(p4, p5), backPairs(p6, p7));
}

/**
 * Runs the register over `size` bytes of each of sixteen frames, which are `stride` apart.
 * Returns whether the register ends as `residue` for every frame.
 */
export function lanesEndIn(residue: u32, register: u32, from: usize, size: usize, stride: usize): bool {
  const lowOfLow = v128.load(LOW_OF_LOW);
  const highOfLow = v128.load(HIGH_OF_LOW);
  const lowOfHigh = v128.load(LOW_OF_HIGH);
  const highOfHigh = v128.load(HIGH_OF_HIGH);
  const halfMask = i8x16.splat(15);
  let low = i8x16.splat(i8(register));
  let high = i8x16.splat(i8(register >> 8));
  for (let done: usize = 0; done < size; done += 8) {
    transpose(from + done, stride);
    const rowsEnd = ROWS + 16 * min<usize>(8, size - done);
    for (let row = ROWS; row < rowsEnd; row += 16) {
      const index = v128.xor(low, v128.load(row));
      const lowHalf = v128.and(index, halfMask);
      const highHalf = v128.and(i16x8.shr_u(index, 4), halfMask);
      low = v128.xor(v128.xor(high, i8x16.swizzle(lowOfLow, lowHalf)), i8x16.swizzle(lowOfHigh, highHalf));
      high = v128.xor(i8x16.swizzle(highOfLow, lowHalf), i8x16.swizzle(highOfHigh, highHalf));
    }
  }
  return !v128.any_true(
    v128.or(v128.xor(low, i8x16.splat(i8(residue))), v128.xor(high, i8x16.splat(i8(residue >> 8)))),
  );
}
