// The Google services that an account can connect. Each has a grant of its own, because Google Health refuses a token
// that also has Fit's scopes.

const SCOPE_PREFIX = "https://www.googleapis.com/auth/";

export const GOOGLE_SERVICES = {
  fit: {
    name: "Google Fit",
    /** This scope also allows reading the app's own points, and a delivery reads nothing else. */
    neededScope: `${SCOPE_PREFIX}fitness.activity.write`,
    /** Only for Fit's own totals. The user may deny it. */
    otherScopes: [`${SCOPE_PREFIX}fitness.activity.read`],
    permission: "add activity data",
    /** The purposes under which OAuth's `state` is signed. They tell the callback what was asked for, and from where. */
    purposes: { token: "consent", dashboard: "dashboard-consent" },
    dashboardPage: "destinations",
  },
  health: {
    name: "Google Health",
    neededScope: `${SCOPE_PREFIX}googlehealth.activity_and_fitness.readonly`,
    otherScopes: [],
    permission: "see activity and fitness data",
    purposes: { token: "health-consent", dashboard: "dashboard-health-consent" },
    dashboardPage: "sources",
  },
} as const;

export type GoogleService = keyof typeof GOOGLE_SERVICES;
