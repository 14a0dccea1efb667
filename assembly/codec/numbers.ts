// Converts one number between its bytes in the frame and its slot in the value buffer.

import { DETAILS, SLOT_BYTES } from "../abi/memory";
import { NumberFlag } from "../abi/plan";
import { Detail, Status } from "../abi/status";
import { NumberField } from "./records";
import { fail, registerAt } from "./shared";

/** A field with none of these flags is a plain integer, which the interpreters handle inline. */
export const SPECIAL_FLAGS: i32 = ~NumberFlag.BigEndian;

/** WebAssembly has no byte swap, and a shuffle is shorter than shifts and masks. @inline */
function swapBytes(word: u64): u64 {
  const lanes = i64x2.splat(word);
  return i64x2.extract_lane(i8x16.shuffle(lanes, lanes, 7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8), 0);
}

/** @inline */
export function readRaw(field: NumberField, at: usize): i64 {
  let word = load<u64>(at);
  if (field.flags & NumberFlag.BigEndian) word = swapBytes(word);
  return (((word >> field.shift) & field.mask) ^ field.sign) - field.sign;
}

/** ORs the value into bytes that start as zeros, so that bit fields can share them. @inline */
export function writeRaw(field: NumberField, at: usize, raw: i64): void {
  let word = (u64(raw) & field.mask) << field.shift;
  if (field.flags & NumberFlag.BigEndian) word = swapBytes(word);
  // The store is no wider than the field, so that the next field's load does not have to wait for it.
  const size = field.size;
  if (size === 1) store<u8>(at, load<u8>(at) | u8(word));
  else if (size === 2) store<u16>(at, load<u16>(at) | u16(word));
  else if (size === 4) store<u32>(at, load<u32>(at) | u32(word));
  else store<u64>(at, load<u64>(at) | word);
}

function clearRaw(field: NumberField, at: usize): void {
  const bits = field.mask << field.shift;
  store<u64>(at, load<u64>(at) & ~(field.flags & NumberFlag.BigEndian ? swapBytes(bits) : bits));
}

/** @inline */
export function inRange(field: NumberField, raw: i64): bool {
  return u64(raw - field.min) <= field.span;
}

/** NaN is accepted only by a field that has no "min" and no "max". @inline */
function floatInRange(field: NumberField, value: f64): bool {
  return (value >= field.low && value <= field.high) || !(F64.isFinite(field.low) || F64.isFinite(field.high));
}

/** Returns -1 if a digit is above nine. @inline */
function fromBcd(digits: u64): i64 {
  let value: i64 = 0;
  for (let weight: i64 = 1, rest = digits; rest !== 0; weight *= 10, rest >>= 4) {
    if ((rest & 15) > 9) return -1;
    value += i64(rest & 15) * weight;
  }
  return value;
}

function toBcd(value: u64): i64 {
  let digits: u64 = 0;
  for (let shift: u64 = 0, rest = value; rest !== 0; shift += 4, rest /= 10) digits |= (rest % 10) << shift;
  return digits;
}

/** @inline */
function scale(field: NumberField, raw: f64): f64 {
  return (raw * field.times + field.plus) / field.over;
}

/** The value of a count, length or checksum field, or -1 if it is outside its range. @inline */
export function readComputed(field: NumberField, at: usize): i64 {
  let raw = readRaw(field, at);
  if (field.flags & NumberFlag.Bcd) raw = fromBcd(raw);
  if (!inRange(field, raw)) return -1;
  return field.flags & NumberFlag.Scaled ? i64(scale(field, f64(raw))) : raw;
}

/** @inline */
export function slotBytesOf(field: NumberField): usize {
  if (field.flags & NumberFlag.Computed) return 0;
  return field.flags & NumberFlag.Optional ? 2 * SLOT_BYTES : SLOT_BYTES;
}

/** On failure, the rejected raw value is stored in `slot`, so that the caller can report it. @inline */
export function decodeNumber(field: NumberField, at: usize, slot: usize): Status {
  const flags = field.flags;
  let raw = readRaw(field, at);
  let valueSlot = slot;
  if (flags & NumberFlag.Optional) {
    store<i32>(slot, i32(raw !== field.noValue));
    if (raw === field.noValue) return Status.Ok;
    valueSlot += SLOT_BYTES;
  }
  if (flags & NumberFlag.Float) {
    const value = field.size === 4 ? f64(reinterpret<f32>(u32(raw))) : reinterpret<f64>(raw);
    const valid = floatInRange(field, value);
    if (valid) store<f64>(valueSlot, flags & NumberFlag.Scaled ? scale(field, value) : value);
    else store<f64>(slot, value);
    return valid ? Status.Ok : Status.OutOfRange;
  }
  let status = Status.Ok;
  if (flags & NumberFlag.Bcd) {
    const value = fromBcd(raw);
    if (value < 0) status = Status.NotBcd;
    else raw = value;
  }
  if (flags & NumberFlag.Boolean) raw = i64(raw !== 0);
  if (status === Status.Ok && !inRange(field, raw)) status = Status.OutOfRange;
  if (flags & NumberFlag.Kept) {
    const register = registerAt(field.register);
    register.value = flags & NumberFlag.Scaled ? i64(scale(field, f64(raw))) : raw;
    register.address = at;
  }
  if (status !== Status.Ok) store<i64>(slot, raw);
  else if (flags & NumberFlag.Double) {
    store<f64>(valueSlot, flags & NumberFlag.Scaled ? scale(field, f64(raw)) : f64(raw));
  } else store<i64>(valueSlot, flags & NumberFlag.Scaled ? raw + i64(field.plus) : raw);
  return status;
}

function rejectValue(status: Status, field: NumberField, at: usize, slot: usize): Status {
  store<usize>(DETAILS + Detail.Slot, slot);
  return fail(status, changetype<usize>(field), at, 0, 0);
}

/** @inline */
export function encodeNumber(field: NumberField, at: usize, slot: usize): Status {
  const flags = field.flags;
  if (flags & NumberFlag.Computed) {
    const register = registerAt(field.register);
    register.address = at;
    register.field = changetype<usize>(field);
    // If the counted field is absent, nothing fills this count in. So write its minimum, which the decoder accepts.
    if (field.min > 0) writeRaw(field, at, field.flags & NumberFlag.Bcd ? toBcd(field.min) : field.min);
    return Status.Ok;
  }
  let valueSlot = slot;
  if (flags & NumberFlag.Optional) {
    if (load<f64>(slot) === 0) {
      writeRaw(field, at, field.noValue);
      return Status.Ok;
    }
    valueSlot += SLOT_BYTES;
  }
  let raw = load<i64>(valueSlot);
  if (flags & NumberFlag.Wide) {
    if (!inRange(field, raw)) return rejectValue(Status.OutOfRange, field, at, valueSlot);
  } else {
    let value = load<f64>(valueSlot);
    if (flags & NumberFlag.Scaled) value = (value * field.over - field.plus) / field.times;
    if (flags & NumberFlag.Float) return encodeFloat(field, at, valueSlot, value);
    if (field.times !== 1 || field.over !== 1) value = nearest(value);
    if (value !== trunc(value)) return rejectValue(Status.NotAnInteger, field, at, valueSlot);
    if (value < field.low || value > field.high) return rejectValue(Status.OutOfRange, field, at, valueSlot);
    raw = i64(value);
  }
  if (flags & NumberFlag.Bcd) raw = toBcd(raw);
  if (flags & NumberFlag.Optional && raw === field.noValue) return rejectValue(Status.OutOfRange, field, at, valueSlot);
  writeRaw(field, at, raw);
  return Status.Ok;
}

function encodeFloat(field: NumberField, at: usize, slot: usize, value: f64): Status {
  const stored = field.size === 4 ? f64(f32(value)) : value;
  const overflows = F64.isFinite(value) && !F64.isFinite(stored);
  if (overflows || !floatInRange(field, stored)) return rejectValue(Status.OutOfRange, field, at, slot);
  writeRaw(field, at, field.size === 4 ? i64(reinterpret<u32>(f32(value))) : reinterpret<i64>(value));
  return Status.Ok;
}

/** Fills in the computed field that a register points to. If two fields share one count, their values must be equal. */
export function fillIn(registerIndex: i32, value: i64, record: usize): Status {
  const register = registerAt(registerIndex);
  if (register.field === 0) {
    return register.value === value
      ? Status.Ok
      : fail(Status.CountsDiffer, record, register.address, register.value, value);
  }
  const field = changetype<NumberField>(register.field);
  let raw = value;
  if (field.flags & NumberFlag.Scaled) raw = i64((f64(value) * field.over - field.plus) / field.times);
  if (!inRange(field, raw) || (field.flags & NumberFlag.Scaled && scale(field, f64(raw)) !== f64(value))) {
    return fail(Status.BadLengthField, register.field, register.address, 0, value);
  }
  if (field.min > 0) clearRaw(field, register.address);
  writeRaw(field, register.address, field.flags & NumberFlag.Bcd ? toBcd(raw) : raw);
  register.field = 0;
  register.value = value;
  return Status.Ok;
}
