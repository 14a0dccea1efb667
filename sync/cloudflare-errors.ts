// Cloudflare answers with a page of its own when it does not run the Worker, or stops it.
// This file imports nothing, so that the dashboard can use it without bundling the schemas.

const CAUSES: Readonly<Record<string, string>> = {
  1027: "The Worker has used up the day's requests on Cloudflare's free plan. Try again after 00:00 UTC, or move to the paid plan.",
  1102: "The request needed more processor time or memory than Cloudflare allows. Try again, with a shorter range if it has one.",
  1101: "The Worker failed. Its logs at Cloudflare say why. It is safe to try again.",
};

/** Explains the page, or returns undefined if it is not one of these. */
export function explainCloudflarePage(text: string): string | undefined {
  // The number is in plain text for programs, in a web page for browsers, and in JSON for those who ask for it.
  const code = /(?:error[ _-]code|\bError\b)(?:<[^<>]*>|[\s":>])*(1027|110[12])\b/i.exec(text.slice(0, 20_000))?.[1];
  return code && `Cloudflare answered with its error ${code}. ${CAUSES[code]}`;
}
