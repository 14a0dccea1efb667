// The keys of a protocol file, down to its fields.

import { byteOffset, byteOrder, fields } from "./field-grammar.js";
import { FRAME_BYTES_MAX, REPEAT_MAX } from "./limits.js";
import {
  anything,
  choice,
  type Definitions,
  either,
  flag,
  hex,
  integer,
  isRecord,
  type JsonSchema,
  list,
  marker,
  named,
  numeric,
  object,
  type Read,
  recursive,
  some,
  text,
  uuid,
} from "./rules.js";

export const FORMAT_VERSION = 1;

const byte = integer(0, 255);
const frameLength = integer(0, FRAME_BYTES_MAX);
const values = named(anything);
const isText = (value: unknown): boolean => typeof value === "string" && Number.isNaN(Number(value));

const framing = object({
  start: [marker, "Opens every frame, and is no part of its content."],
  delimiter: [marker, "Ends every frame, and is no part of its content."],
  prompt: [some(marker), "A whole frame that comes with no delimiter."],
  escape: [
    either(
      isRecord,
      object(
        {
          byte: [byte, "The byte that announces a code."],
          xor: [byte, "The code is the escaped byte XOR this."],
          also: [list(byte), "With xor: bytes to escape besides the markers and the escape byte."],
          codes: [named(byte), "Or each escaped byte, with its code."],
        },
        ["byte"],
      ),
      choice("kind of escaping", ["slip", "hdlc"], { anyCase: true }),
    ),
    "How markers inside the content are hidden.",
  ],
  maxLength: [integer(1, FRAME_BYTES_MAX), "The longest frame on the wire. Anything longer is damage."],
});

const BOTH_WAYS = {
  service: [uuid, "The BLE service."],
  characteristic: [uuid, "The BLE characteristic."],
  type: [
    choice("transport type", ["tcp", "udp", "notification", "indication"]),
    "tcp or udp; on BLE, how replies come.",
  ],
  address: [text, "Where a socket command goes, unless the link says."],
  port: [integer(0, 65535), "The socket's port."],
  isBroadcast: [flag, "A UDP broadcast."],
  length: [frameLength, "The size of every frame, padded with zeros. 0 means whatever the fields take."],
  timeout: [integer(-(2 ** 31), 2 ** 31 - 1), "Milliseconds for the write (5000), or of silence in the reply (3000)."],
  prefix: [fields, "Fields that open every frame."],
  suffix: [fields, "Fields that close every frame."],
  framing: [recursive("framing", () => framing), "Makes the channel a byte stream, and says what sets frames apart."],
} as const;

const REQUEST_SETTINGS = {
  ...BOTH_WAYS,
  withResponse: [flag, "Whether a BLE write is acknowledged. True by default."],
} as const;

const RESPONSE_SETTINGS = {
  ...BOTH_WAYS,
  echo: [list(text), "Fields in which a reply must repeat its request. Any other reply is not this command's."],
} as const;

const frame = object({
  name: [text, "What decode calls this layout."],
  commandId: [integer(-1, 255), "The layout is chosen if the byte at commandIndex is this."],
  commandIndex: [either((value) => Number(value) === -1, integer(-1, -1), byteOffset), "Where commandId lies."],
  length: [frameLength, "Only a frame of this size has this layout."],
  payloads: [fields, "The layout's fields."],
  last: [flag, "This frame ends the reply."],
  trailer: [flag, "This frame ends the reply, and is awaited even once a count or size has been reached."],
  error: [flag, "This frame fails the command."],
  once: [flag, "Tried only until it has matched once in a reply."],
  carry: [list(text), "Fields of earlier frames of the reply to add to this one's values."],
});

const response = object({
  ...RESPONSE_SETTINGS,
  read: [flag, "The characteristic is read, rather than awaited."],
  payloads: [fields, "The fields of the only layout."],
  frames: [list(frame), "Layouts, of which the first that matches is used."],
  end_frame: [hex, "A whole frame that ends the reply."],
  complete_on_timeout: [flag, "Silence ends the reply."],
  count: [
    either(isText, text, integer(1, REPEAT_MAX)),
    "The reply ends after this many frames: a number, or a field. With a sequence, only numbered frames count.",
  ],
  sequence: [
    object(
      {
        field: [text, "The field that numbers the frames."],
        first: [
          either(isText, choice("first number", ["any"]), integer(0, 2 ** 32)),
          'The first number: 0 by default, or "any".',
        ],
      },
      ["field"],
    ),
    "Frames are numbered, so that a lost one is noticed.",
  ],
  join: [
    object(
      {
        field: [text, "The BYTES field whose contents are joined."],
        name: [text, 'What the joined frame is called: "message" by default.'],
        size: [
          text,
          "A field with the message's size. The reply ends once that much has come, and padding is dropped.",
        ],
        payloads: [fields, "The fields of the joined message."],
        carry: [list(text), "Fields of the reply's frames to add to the message's values."],
      },
      ["field", "payloads"],
    ),
    "The frames carry one message between them.",
  ],
});

const example = object({
  args: [values, "The arguments."],
  request: [hex, "The bytes that they must encode to."],
  response: [
    list(
      either(
        isRecord,
        object({
          hex: [hex, "The frame's bytes. Without them, the frame is made from its values."],
          frame: [text, "The layout that they must match."],
          values: [values, "Values that they must decode to."],
        }),
        hex,
      ),
    ),
    "The frames of the reply.",
  ],
  values: [values, "Values that the whole reply must end with."],
});

const command = object(
  {
    identifier: [text, "The name that the command is called by."],
    channel: [text, "Whose settings apply. The first channel's by default."],
    destructive: [flag, "The command line asks before it sends this."],
    stop: [text, "The command that ends the reports which this one starts. It is sent when the last listener leaves."],
    request: [
      object({ ...REQUEST_SETTINGS, payloads: [fields, "The request's fields."] }),
      "What is sent. An event has none.",
    ],
    response: [response, "What comes back."],
    examples: [list(example), "Run by stepwire check, and played by a simulated device."],
  },
  ["identifier"],
);

const bucketTime = object({
  year: [text, "The field with the full year."],
  month: [text, "The field with the month, from 1."],
  day: [text, "The field with the day of the month."],
  hour: [text, "The field with the hour."],
  minute: [text, "The field with the minute."],
  slot: [text, "The field that counts slots from midnight."],
  slotMinutes: [integer(1, 1440), "The length of a slot."],
  epochSeconds: [text, "Or the field with seconds since 1970 in UTC."],
  utcOffsetMinutes: [text, "The field with the clock's offset, if the device knows it."],
});

const stepMapping = object(
  {
    kind: [choice("kind of reading", ["buckets", "total", "counter", "acceleration"]), "What the device reports."],
    command: [text, "The command that gives the readings."],
    frame: [text, "The layout that holds them, if the reply has several."],
    records: [text, "A repeated group with a reading in each item."],
    steps: [text, "The field with the steps."],
    time: [bucketTime, "Buckets: where the time is."],
    minutes: [integer(1, 1440), "Buckets: the length of one."],
    stamp: [choice("stamp", ["start", "end"]), "Buckets: which end the time marks. The start by default."],
    days: [
      object(
        { argument: [text, "The argument that counts days back."], max: [integer(0, 3660), "The furthest day kept."] },
        ["argument", "max"],
      ),
      "Buckets: the command is sent once for each day.",
    ],
    wrapsAt: [integer(2, 2 ** 48), "Counter: the count that shows as 0. By default, what overflows the field."],
    axes: [list(text), "Acceleration: the fields of x, y and z."],
    unitsPerG: [numeric, "Acceleration: what those fields read at 1 g."],
    rateHz: [numeric, "Acceleration: samples a second."],
  },
  ["kind", "command"],
);

export const protocolFile = object(
  {
    $schema: [text, "For editors."],
    formatVersion: [
      integer(1, 1000),
      `The version of the language: ${FORMAT_VERSION}. Stating it turns warnings into errors.`,
    ],
    name: [text, "A short name for the device."],
    deviceNames: [list(text), "How the device's advertised name begins."],
    byteOrder: [byteOrder, "Of numbers: big by default."],
    channels: [
      named(
        object({
          ...BOTH_WAYS,
          request: [object(REQUEST_SETTINGS), "Settings for requests only."],
          response: [object(RESPONSE_SETTINGS), "Settings for responses only."],
        }),
      ),
      "Settings that commands share.",
    ],
    layouts: [named(fields), 'Lists of fields that commands share, by "use".'],
    onConnect: [
      list(
        either(
          isRecord,
          object({ command: [text, "The command."], args: [values, "Its arguments."] }, ["command"]),
          text,
        ),
      ),
      "Commands sent first on every connection.",
    ],
    commands: [list(command), "What the device can be asked, and what it says unasked."],
    steps: [some(recursive("stepMapping", () => stepMapping)), "How readings become steps. The agent uses the first."],
    battery: [
      object(
        { command: [text, "The command that gives it."], percent: [text, "The field with the charge, from 0 to 100."] },
        ["command", "percent"],
      ),
      "How the agent learns the battery's charge.",
    ],
    clock: [
      object({ read: [text, "The command that gives the time."], set: [text, "The command that sets it."] }),
      "The device's clock. Both commands have the fields year, month, day, hour, minute and second.",
    ],
  },
  ["commands"],
);

export type FileEntry = Read<typeof protocolFile>;
export type CommandEntry = Read<typeof command>;
export type ResponseEntry = Read<typeof response>;
export type FrameEntry = Read<typeof frame>;
export type FramingEntry = Read<typeof framing>;
export type ExampleEntry = Read<typeof example>;
export type StepsEntry = Read<typeof stepMapping>;

export function jsonSchema(): JsonSchema {
  const definitions: Definitions = {};
  const root = protocolFile.schema(definitions);
  return { $schema: "http://json-schema.org/draft-07/schema#", title: "stepwire protocol file", ...root, definitions };
}
