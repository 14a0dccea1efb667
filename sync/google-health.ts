/** The `feed` of a source that Google Health fills, and that source's default name. */
export const GOOGLE_HEALTH = "google-health";
