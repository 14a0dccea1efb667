// The objects that an account's operations use. They are made again for each request, and keep all their state in the tables.

import type { Config } from "../config.js";
import { DestinationStore } from "../delivery/destination-store.js";
import { DestinationHealth } from "../delivery/health.js";
import { Outbox } from "../delivery/outbox.js";
import { HealthConnection } from "../google-health/connection.js";
import { Ledger } from "../ledger/ledger.js";
import { Sources } from "../ledger/sources.js";
import type { Platform } from "../platform.js";
import type { User } from "../user.js";
import { Sessions } from "./sessions.js";
import { Tokens } from "./tokens.js";

export type AccountContext = Readonly<ReturnType<typeof createContext>>;

export function createContext(platform: Platform, config: Config, user: User) {
  const tokens = new Tokens(platform, config.keys);
  const sessions = new Sessions(platform, config.keys);
  const sources = new Sources(platform);
  const ledger = new Ledger(platform);
  const outbox = new Outbox(platform, user.zone);
  const health = new DestinationHealth(platform, user.zone);
  const destinations = new DestinationStore({ platform, config, user, sources, ledger, outbox, health });
  const googleHealth = new HealthConnection(platform);
  return { platform, config, user, tokens, sessions, sources, ledger, outbox, destinations, health, googleHealth };
}
