// Moves the keyboard focus when the page changes.

/** Call it in a layout effect. A later effect would take the focus from a field that the user has already entered. */
export function focusHeading(heading: HTMLElement | null = document.querySelector("h1")): void {
  heading?.setAttribute("tabindex", "-1");
  heading?.focus({ preventScroll: true });
}

/** When the focused control is removed, such as a revoked token's button, this focuses its section's heading. */
export function keepFocusOnPage(): void {
  let focused: Element | undefined;
  let heading: HTMLElement | null | undefined;
  document.addEventListener("focusin", ({ target }) => {
    focused = target as Element;
    heading = focused.closest("section")?.querySelector("h2");
  });
  new MutationObserver(() => {
    if (focused?.isConnected !== false || document.activeElement !== document.body) return;
    focusHeading(heading?.isConnected ? heading : undefined);
  }).observe(document.body, { childList: true, subtree: true });
}
