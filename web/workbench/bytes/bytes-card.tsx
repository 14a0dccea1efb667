import type { JSX } from "preact";
import { useMemo, useState } from "preact/hooks";
import { parseHex, toHex } from "../../../common/index.js";
import { codecOf, type Protocol } from "../../../language/index.js";
import { commandOf } from "../first-command.js";
import { Card, Choice, Failure, TextField } from "../parts.js";
import { FrameView } from "./frame-view.js";
import { exampleBytes, readFrame, type Side, sidesOf } from "./read-frame.js";

const NOT_HEX = 'That is not hex. Give two digits for each byte, such as "43 f0".';

interface Meaning {
  readonly command: string;
  readonly side: Side;
}

/** Other commands whose constants the bytes have. A layout with none would match anything. */
function otherMeanings(protocol: Protocol, bytes: Uint8Array): Meaning[] {
  return protocol.commands.flatMap((command) => {
    const codec = codecOf(protocol, command);
    return sidesOf(codec).flatMap((side) => {
      const { error, fields } = readFrame(codec, side, bytes);
      return !error && fields.some(({ role }) => role === "constant" || role === "checksum") ? { command, side } : [];
    });
  });
}

export function BytesCard({ protocol }: { readonly protocol: Protocol }): JSX.Element {
  const [chosen, choose] = useState<Partial<Meaning>>({});
  // What was pasted stays while the file is edited, and goes when another device's is opened.
  const [pasted, setPasted] = useState<{ text: string; forName: string | undefined }>();
  const command = commandOf(protocol, chosen.command);
  const codec = codecOf(protocol, command);
  const sides = sidesOf(codec);
  const side = sides.find((each) => each === chosen.side) ?? sides[0] ?? "reply";
  const example = useMemo(() => toHex(exampleBytes(codec, side) ?? new Uint8Array(), " "), [codec, side]);
  const text = pasted && pasted.forName === protocol.name ? pasted.text : "";
  const bytes = useMemo(() => parseHex(text || example), [text, example]);
  const reading = useMemo(() => (bytes?.length ? readFrame(codec, side, bytes) : undefined), [codec, side, bytes]);
  const others = useMemo(() => (bytes && reading?.error ? otherMeanings(protocol, bytes) : []), [reading]);
  const hasChoice = side === "reply" && codec.response.layouts.length > 1;
  const layoutName = hasChoice && reading?.frame && <span class="badge">layout: {reading.frame}</span>;

  return (
    <Card title="Decode bytes" aside={layoutName}>
      <div class="inputs">
        <Choice
          label="Command"
          value={command}
          options={protocol.commands}
          onChoose={(name) => choose({ command: name })}
        />
        <Choice
          label="Direction"
          value={side}
          options={sides}
          onChoose={(to) => choose({ command, side: to as Side })}
        />
      </div>
      <div class="mono">
        <TextField
          label="Hex"
          value={text}
          placeholder={example}
          hint={
            text ? undefined : example ? "Paste a frame. Until then, this is the file's example." : "Paste a frame."
          }
          invalid={bytes === undefined}
          onText={(typed) => setPasted({ text: typed, forName: protocol.name })}
        />
      </div>
      <Failure message={bytes ? reading?.error?.message : NOT_HEX} />
      {others.length > 0 && (
        <div class="row small">
          They do fit:
          {others.map((meaning) => (
            <button type="button" key={`${meaning.command} ${meaning.side}`} onClick={() => choose(meaning)}>
              {meaning.command} {meaning.side}
            </button>
          ))}
        </div>
      )}
      {bytes && reading && <FrameView bytes={bytes} fields={reading.fields} faultAt={reading.faultAt} withTable />}
    </Card>
  );
}
