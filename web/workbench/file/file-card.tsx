import type { JSX } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { counted, type Problem } from "../../../common/index.js";
import type { Protocol } from "../../../language/index.js";
import { messageOf } from "../failures.js";
import { Card, Failure } from "../parts.js";
import { Editor } from "./editor.js";
import { BUNDLED, type CheckedFile, checkFile, download, initialText, saveDraft, textOf } from "./files.js";

const TYPING_PAUSE_MS = 150;
const NOT_SAVED = "This browser cannot keep the file between visits. Save it before you leave.";

function Summary({ problems, protocol }: CheckedFile): JSX.Element {
  const mistakes = problems.filter(({ severity }) => severity === "error").length;
  const [tone, text] =
    mistakes > 0
      ? ["bad", counted(mistakes, "mistake")]
      : problems.length > 0
        ? ["warning", counted(problems.length, "warning")]
        : ["good", `No mistakes in ${counted(protocol?.commands.length ?? 0, "command")}`];
  return (
    <span class={`badge ${tone}`} role="status">
      {text}
    </span>
  );
}

function Problems(props: { problems: readonly Problem[]; onChoose: (problem: Problem) => void }): JSX.Element {
  const { problems, onChoose } = props;
  return (
    <ul class="problems" aria-label="Mistakes" hidden={problems.length === 0}>
      {problems.map((problem, index) => (
        <li key={index} class={`notice ${problem.severity === "error" ? "bad" : "warning"}`}>
          <button type="button" onClick={() => onChoose(problem)}>
            Line {problem.line ?? 1}
          </button>
          <span>
            {problem.message} {problem.suggestion}
          </span>
        </li>
      ))}
    </ul>
  );
}

/** Calls `onFile` for a file that is dropped anywhere on the page. By default the browser would navigate to the file. */
function useDroppedFile(onFile: (file: File) => void): void {
  useEffect(() => {
    addEventListener("dragover", (event) => event.dataTransfer?.types.includes("Files") && event.preventDefault());
    addEventListener("drop", (event) => {
      const [file] = event.dataTransfer?.files ?? [];
      if (file === undefined) return;
      event.preventDefault();
      onFile(file);
    });
  }, []);
}

/** `onProtocol` gets only versions of the file that load, so the other cards keep working while a line is half typed. */
export function FileCard({ onProtocol }: { readonly onProtocol: (protocol: Protocol) => void }): JSX.Element {
  const host = useRef<HTMLDivElement>(null);
  const picker = useRef<HTMLInputElement>(null);
  const editor = useRef<Editor | undefined>(undefined);
  const [checked, setChecked] = useState<CheckedFile>({ problems: [], protocol: undefined });
  const [failure, setFailure] = useState<string>();

  useLayoutEffect(() => {
    const check = (text: string): void => {
      const found = checkFile(text);
      editor.current?.mark(found.problems);
      setChecked(found);
      if (found.protocol) onProtocol(found.protocol);
    };
    let timer: ReturnType<typeof setTimeout> | undefined;
    editor.current = new Editor(host.current as HTMLElement, initialText(), (text) => {
      setFailure(saveDraft(text) ? undefined : NOT_SAVED);
      clearTimeout(timer);
      timer = setTimeout(check, TYPING_PAUSE_MS, text);
    });
    check(editor.current.text);
  }, []);

  const open = (file: File): void => {
    textOf(file).then(
      (text) => editor.current?.replace(text),
      (error) => setFailure(messageOf(error)),
    );
  };
  useDroppedFile(open);

  return (
    <div class="file">
      <Card title="Protocol file" aside={<Summary {...checked} />}>
        <div class="row">
          <select
            aria-label="Start from a bundled file"
            onChange={({ currentTarget }) => {
              editor.current?.replace(BUNDLED.get(currentTarget.value) ?? "");
              currentTarget.value = "";
            }}
          >
            <option value="" hidden>
              Start from…
            </option>
            {[...BUNDLED.keys()].map((name) => (
              <option key={name}>{name}</option>
            ))}
          </select>
          <button type="button" onClick={() => picker.current?.click()}>
            Open
          </button>
          <button
            type="button"
            onClick={() => download(checked.protocol?.name ?? "protocol", editor.current?.text ?? "")}
          >
            Save
          </button>
          <span class="muted small">or drop a file</span>
          <input
            type="file"
            hidden
            ref={picker}
            onChange={({ currentTarget }) => {
              for (const file of currentTarget.files ?? []) open(file);
              currentTarget.value = "";
            }}
          />
        </div>
        <Failure message={failure} />
        <div class="editor" ref={host} />
        {!checked.protocol && (
          <p class="muted small">Until the file loads, the rest of the page uses the last version that did.</p>
        )}
        <Problems problems={checked.problems} onChoose={(problem) => editor.current?.goTo(problem)} />
      </Card>
    </div>
  );
}
