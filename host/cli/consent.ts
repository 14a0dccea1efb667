/** What a verb that connects a Google service prints. */
export function describeConsent({ url }: { readonly url: string }): string {
  return `Open this link within ten minutes, and allow access:\n${url}`;
}
