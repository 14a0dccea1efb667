// Huami bands and Zepp OS watches, which share the dialogue for their history.

export { chunksOf, encrypt } from "./endpoints.js";
export { huami, zeppOs } from "./readers.js";
