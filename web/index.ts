// stepwire/web: what needs a browser.

export { type RequestLinkOptions, requestLink, type WebLink } from "./bluetooth/link.js";
