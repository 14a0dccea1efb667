// The keys of a field.

import { adviseOnChecksum, adviseOnExtent, adviseOnType } from "./advice.js";
import { CRC_CATALOGUE } from "./crc-catalogue.js";
import { FRAME_BYTES_MAX, REPEAT_MAX } from "./limits.js";
import {
  anything,
  choice,
  type Entries,
  either,
  flag,
  hex,
  integer,
  isRecord,
  list,
  marker,
  named,
  numeric,
  object,
  type Rule,
  recursive,
  some,
  text,
} from "./rules.js";

const WIDTHS = [8, 16, 24, 32, 40, 48, 56, 64];
const UNSIGNED_TYPES = WIDTHS.map((bits) => `UINT${bits}`);

/** The six types of HexProtocols. They have no width of their own. */
export const LEGACY_TYPES = ["INTEGER", "LONG", "HEX", "HEX_STRING", "STRING", "ASCII"];
export const BLOB_TYPES = ["HEX_STRING", "STRING", "ASCII", "TEXT", "BYTES"];
const TYPES = [
  ...LEGACY_TYPES,
  ...UNSIGNED_TYPES,
  ...WIDTHS.map((bits) => `INT${bits}`),
  "FLOAT32",
  "FLOAT64",
  "BCD",
  "BOOLEAN",
  "TEXT",
  "BYTES",
];

export const byteOffset = integer(0, FRAME_BYTES_MAX - 1);
export const byteOrder = choice("byte order", ["big", "little"], { anyCase: true });
const countType = choice("type for a count", UNSIGNED_TYPES.slice(0, 4));
const word32 = integer(0, 0xffffffff);

const isWord = (value: unknown): boolean => typeof value === "string" && /^[a-z_]/i.test(value);

function extent(maximum: number) {
  const reference = object({
    field: [text, "An earlier field that holds it."],
    prefix: [countType, "The type of an unnamed number just in front that holds it."],
  });
  return either(
    isRecord,
    reference,
    either(isWord, choice("extent", ["toEnd"], { advise: adviseOnExtent }), integer(0, maximum)),
  );
}

const bound = either(isWord, text, integer(-FRAME_BYTES_MAX, FRAME_BYTES_MAX));
const range = either(
  isRecord,
  object({
    from: [bound, "The first field, or the first byte. A negative offset counts from the end."],
    to: [bound, "The last field, or the last byte, inclusive. -1 is the last byte of all."],
  }),
  text,
);

const SUMS = ["sum", "negatedSum", "invertedSum", "xor"];
const checksum = either(
  isRecord,
  object(
    {
      algorithm: [choice("checksum", [...SUMS, "crc"], { anyCase: true }), 'A sum, "xor" or "crc".'],
      polynomial: [word32, "Of a CRC, in normal form without its top bit."],
      initial: [word32, "The starting value. 0 by default."],
      reflect: [flag, "Whether a CRC takes and gives the lowest bit first."],
      finalXor: [word32, "XORed into the result."],
    },
    ["algorithm"],
  ),
  choice("checksum", [...SUMS, ...CRC_CATALOGUE.keys()], { anyCase: true, advise: adviseOnChecksum }),
);

const condition = either(
  isRecord,
  object(
    {
      field: [text, "An earlier field."],
      is: [some(anything), "Present if the field has this value, or one of these."],
      not: [some(anything), "Present unless the field has this value, or one of these."],
    },
    ["field"],
  ),
  text,
);

const FLAT_KEYS = {
  name: [text, "The argument, and the key among the decoded values."],
  type: [choice("type", TYPES, { advise: adviseOnType }), "What the bytes mean."],
  start: [byteOffset, "The first byte, from 0. Without it the field follows the one before."],
  end: [byteOffset, "The last byte, inclusive."],
  size: [extent(FRAME_BYTES_MAX), 'Bytes: a number, "toEnd", or where to find the number.'],
  until: [marker, "Text or bytes run to this terminator."],
  value: [anything, "The default argument. In a response, a HEX field must equal it."],
  const: [anything, "Always this. A frame that differs is another layout's."],
  mask: [hex, "Which bits of a constant count."],
  min: [numeric, "The least value, inclusive."],
  max: [numeric, "The greatest value, inclusive."],
  direction: [choice("direction", ["LTR", "RTL"], { anyCase: true }), "RTL reverses the field's bytes."],
  byteOrder: [byteOrder, "Overrides the file's."],
  signed: [flag, "Two's complement, for a type that does not say."],
  bits: [
    some(integer(0, 63)),
    "In bitFields: a bit, or the lowest and highest of a run. Bit 0 is the least significant.",
  ],
  scale: [anything, 'value = raw × scale + offset. A number, or a fraction such as "1/1024".'],
  offset: [numeric, "Added after scaling."],
  enum: [named(numeric), "Names for raw values."],
  noValue: [numeric, "The raw value that means null."],
  encoding: [choice("encoding", ["utf-8", "latin1", "ascii"], { anyCase: true }), "Of text."],
  secret: [
    flag,
    "Never shown in errors, in traces or on the command line. True by default if a word of the name is password, passwd, passphrase, psk, secret or token.",
  ],
  when: [condition, "Present only on this condition. A bare name means that the field is not zero."],
  repeat: [extent(REPEAT_MAX), 'Makes a list: a count, "toEnd", or where to find the count.'],
  minCount: [integer(0, REPEAT_MAX), "The fewest items of a repeat."],
  checksum: [checksum, "Filled in when encoding, verified when decoding."],
  over: [range, "What the checksum covers. By default, all that comes before it."],
  lengthOf: [range, 'The field holds the size of this: a field, a range, or "toEnd".'],
  use: [text, "The fields of a shared layout."],
  tag: [numeric, "In a tag-length-value list: the tag of this kind of item."],
  tlv: [
    object({
      tag: [countType, "The tag's type. UINT8 by default."],
      length: [countType, "The length's type. UINT8 by default."],
      lengthFirst: [flag, "The length comes before the tag."],
      lengthAlsoCounts: [integer(0, 8), "Bytes that the length counts besides the value."],
    }),
    "Makes a tag-length-value list of the payloads.",
  ],
} as const;

export interface FieldEntry extends Entries<typeof FLAT_KEYS> {
  readonly payloads?: FieldEntry[];
  readonly bitFields?: FieldEntry[];
  /** No key of the language: a tagged list sets it on the repeat that it stands for. */
  readonly endsAtZero?: boolean;
}

export type ExtentEntry = NonNullable<FieldEntry["size"]>;

export const fields: Rule<FieldEntry[]> = list(recursive("field", () => field));

const field: Rule<FieldEntry> = object(
  {
    ...FLAT_KEYS,
    payloads: [fields, "Makes a group of these fields."],
    bitFields: [fields, "Fields inside this integer, each with its bits."],
  },
  [],
  ({ type }) => LEGACY_TYPES.some((legacy) => legacy === type),
);
