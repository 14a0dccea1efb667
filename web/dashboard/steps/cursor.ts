// Selects one mark of a chart (a bar or a day) with the pointer or the keyboard.
//
// The whole chart is one Tab stop, with the role of a slider. Every screen reader, on phones too, can move
// a slider and read out its value. Marks are found by their data-index attribute.

import { useRef, useState } from "preact/hooks";

interface Marks {
  readonly label: string;
  readonly count: number;
  /** The index at which keyboard selection starts. */
  readonly start: number;
  /** How far Up and Down go. */
  readonly rowLength?: number;
  describe(index: number): string;
  open(index: number): void;
}

function indexAt({ target }: Event): number | undefined {
  const index = (target as Element).closest("[data-index]")?.getAttribute("data-index");
  return index ? Number(index) : undefined;
}

export function useCursor({ label, count, start, rowLength, describe, open }: Marks) {
  const [picked, pick] = useState<number>();
  const isMouse = useRef(false);
  const clamp = (index: number): number => Math.max(0, Math.min(count - 1, index));
  const index = picked === undefined ? undefined : clamp(picked);
  const at = index ?? clamp(start);
  const up = rowLength ? -rowLength : 1;
  const moves: Record<string, number> = {
    ArrowLeft: -1,
    ArrowRight: 1,
    ArrowUp: up,
    ArrowDown: -up,
    Home: -count,
    End: count,
  };
  const attributes = {
    role: "slider" as const,
    tabIndex: 0,
    "aria-label": label,
    "aria-valuemin": 1,
    "aria-valuemax": count,
    "aria-valuenow": at + 1,
    "aria-valuetext": describe(at),
    onKeyDown(event: KeyboardEvent): void {
      const move = moves[event.key];
      if (event.key === "Enter") open(at);
      if (move === undefined || event.altKey || event.metaKey) return;
      event.preventDefault();
      pick(clamp(at + move));
    },
    onFocus: ({ currentTarget }: Event): unknown => (currentTarget as Element).matches(":focus-visible") && pick(at),
    onBlur: (): void => pick(undefined),
    onPointerDown({ pointerType }: PointerEvent): void {
      isMouse.current = pointerType === "mouse";
    },
    onPointerMove: (event: PointerEvent): unknown => event.pointerType === "mouse" && pick(indexAt(event)),
    onPointerLeave: ({ pointerType }: PointerEvent): unknown => pointerType === "mouse" && pick(undefined),
    // A finger cannot hover, so the first tap only selects the mark, and the second opens it.
    onClick(event: MouseEvent): void {
      const clicked = indexAt(event);
      if (clicked !== undefined && (isMouse.current || clicked === index)) open(clicked);
      else pick(clicked);
    },
  };
  return { index, attributes };
}
