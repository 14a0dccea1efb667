import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { useTemporary } from "../context.js";

const FEEDBACK_MS = 2000;

interface CopyableProps {
  readonly text: string;
  readonly isShell?: boolean;
  /** What the text is. A screen reader needs it to tell several Copy buttons apart. */
  readonly subject?: string;
}

/** Text with a Copy button. Over plain http there is no clipboard, so the button selects the text instead. */
export function Copyable({ text, isShell, subject }: CopyableProps): VNode {
  const block = useRef<HTMLPreElement>(null);
  const [feedback, setFeedback] = useTemporary<string>(FEEDBACK_MS);
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
      setFeedback("Copied");
    } catch {
      getSelection()?.selectAllChildren(block.current as Node);
      setFeedback("Selected");
    }
  };
  return (
    <div class="command">
      <pre ref={block}>
        {isShell
          ? text.split("\n").map((line) => (
              <span key={line} class="line">
                {line}
              </span>
            ))
          : text}
      </pre>
      <button type="button" class="quiet" aria-live="polite" onClick={copy}>
        {feedback ?? "Copy"}
        {subject && <span class="visually-hidden"> {subject}</span>}
      </button>
    </div>
  );
}

export function Command({ text }: { text: string }): VNode {
  return <Copyable text={text} isShell />;
}

/** A named value that the user copies into another program. */
export function Setting({ name, value }: { name: string; value: string }): VNode {
  return (
    <figure class="field">
      <figcaption>{name}</figcaption>
      <Copyable text={value} subject={name} />
    </figure>
  );
}
