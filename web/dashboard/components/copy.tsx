import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import { useTemporary } from "../context.js";

const FEEDBACK_MS = 2000;

/** Text with a Copy button. Over plain http there is no clipboard, so the button selects the text instead. */
export function Copyable({ text, isShell }: { text: string; isShell?: boolean }): VNode {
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
      </button>
    </div>
  );
}

export function Command({ text }: { text: string }): VNode {
  return <Copyable text={text} isShell />;
}
