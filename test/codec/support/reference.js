// A slow, plain decoder that works from a file's JSON and shares no code with the product.

const CRCS = {
  "CRC-8/MAXIM-DOW": { width: 8, polynomial: 0x31, reflect: true },
  "CRC-16/MODBUS": { width: 16, polynomial: 0x8005, initial: 0xffff, reflect: true },
  "CRC-16/GENIBUS": { width: 16, polynomial: 0x1021, initial: 0xffff, finalXor: 0xffff },
  "CRC-32": { width: 32, polynomial: 0x04c11db7, initial: 0xffffffff, reflect: true, finalXor: 0xffffffff },
};

export class Refused extends Error {}

function refuseUnless(condition) {
  if (!condition) throw new Refused();
}

/** Bit by bit, as the textbook has it. */
export function crc(bytes, { width, polynomial, initial = 0, reflect = false, finalXor = 0 }) {
  let register = initial;
  for (const byte of bytes) {
    for (let bit = 0; bit < 8; bit++) {
      const feedback = ((register >>> (width - 1)) ^ (byte >> (reflect ? bit : 7 - bit))) & 1;
      register = (((register * 2) % 2 ** width) ^ (feedback ? polynomial : 0)) >>> 0;
    }
  }
  const digits = [...register.toString(2).padStart(width, "0")];
  return (Number.parseInt((reflect ? digits.reverse() : digits).join(""), 2) ^ finalXor) >>> 0;
}

export function checksum(name, bytes, width) {
  const sum = bytes.reduce((total, byte) => total + byte, 0) % 2 ** width;
  if (name === "sum") return sum;
  if (name === "negatedSum") return (2 ** width - sum) % 2 ** width;
  if (name === "invertedSum") return 2 ** width - 1 - sum;
  return name === "xor" ? bytes.reduce((total, byte) => total ^ byte, 0) : crc(bytes, CRCS[name]);
}

export const sizeOf = ({ type, size = 1 }) => Number(/\d+$/.exec(type)?.[0] ?? 8 * size) / 8;

function present(field, bits, bitCount) {
  const signed = field.signed || field.type?.startsWith("INT");
  let raw = signed ? BigInt.asIntN(bitCount, bits) : bits;
  if (field.noValue !== undefined && raw === BigInt(field.noValue)) return null;
  if (field.type === "BOOLEAN") return raw !== 0n;
  if (field.type === "BCD") {
    refuseUnless(/^\d+$/.test(raw.toString(16)));
    raw = BigInt(raw.toString(16));
  }
  const value = bitCount > 48 ? raw : Number(raw) * (field.scale ?? 1) + (field.offset ?? 0);
  refuseUnless(!(value < field.min || value > field.max));
  return Object.entries(field.enum ?? {}).find(([, code]) => BigInt(code) === raw)?.[0] ?? value;
}

class Reader {
  at = 0;

  constructor(bytes, end) {
    this.bytes = bytes;
    this.end = end;
  }

  take(count) {
    refuseUnless(this.at + count <= this.end);
    this.at += count;
    return this.bytes.slice(this.at - count, this.at);
  }

  word(field) {
    const bytes = this.take(sizeOf(field));
    return (field.byteOrder === "little" ? bytes.reverse() : bytes).reduce(
      (word, byte) => word * 256n + BigInt(byte),
      0n,
    );
  }

  one(field) {
    if (field.payloads) return this.group(field.payloads);
    if (field.type === "BYTES") {
      const { size = this.end - this.at } = field;
      return this.take(size.prefix ? Number(this.word({ type: size.prefix })) : size);
    }
    const word = this.word(field);
    if (field.bitFields) {
      const bitsOf = ({ bits: [low, high], ...inner }) => [
        inner.name,
        present(inner, BigInt.asUintN(high - low + 1, word >> BigInt(low)), high - low + 1),
      ];
      return Object.fromEntries(field.bitFields.map(bitsOf));
    }
    if (field.type === "FLOAT32") return new Float32Array(Uint32Array.of(Number(word)).buffer)[0];
    if (field.type === "FLOAT64") return new Float64Array(BigUint64Array.of(word).buffer)[0];
    return present(field, word, 8 * sizeOf(field));
  }

  many(field) {
    const count = field.repeat.prefix ? Number(this.word({ ...field, type: field.repeat.prefix })) : field.repeat;
    const items = [];
    while (count === "toEnd" ? this.at < this.end : items.length < count) items.push(this.one(field));
    return items;
  }

  group(fields) {
    const values = {};
    for (const field of fields) {
      if (field.const) refuseUnless(Buffer.from(this.take(field.const.length / 2)).toString("hex") === field.const);
      else if (field.name === undefined) this.take(field.size);
      else if (field.when && !values[field.when]) values[field.name] = null;
      else values[field.name] = field.repeat === undefined ? this.one(field) : this.many(field);
    }
    return values;
  }
}

/** The values, or undefined for a frame that should not be accepted. */
export function referenceDecode({ prefix = [], payloads, suffix = [] }, bytes) {
  const [[length], [check]] = [prefix, suffix];
  const end = bytes.length - (check ? sizeOf(check) : 0);
  try {
    refuseUnless(end >= 0);
    const reader = new Reader(bytes, end);
    if (length) refuseUnless(Number(reader.word(length)) === bytes.length - sizeOf(length));
    const values = reader.group(payloads);
    if (check === undefined) return values;
    const stated = Number(new Reader(bytes.slice(end), sizeOf(check)).word(check));
    return stated === checksum(check.checksum, bytes.slice(0, end), 8 * sizeOf(check)) ? values : undefined;
  } catch (error) {
    if (error instanceof Refused) return undefined;
    throw error;
  }
}
