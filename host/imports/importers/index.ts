import { databaseImporter } from "../database.js";
import type { Importer } from "../importer.js";
import { appleHealth } from "./apple-health.js";
import { fitabase } from "./fitabase.js";
import { fitbitCsv, fitbitJson } from "./fitbit.js";
import { gadgetbridge } from "./gadgetbridge.js";
import { garmin } from "./garmin.js";
import { fitDay, fitJson, fitSummary } from "./google-fit.js";
import { healthAutoExport } from "./health-auto-export.js";
import { healthConnect } from "./health-connect.js";
import { miFitness } from "./mi-fitness.js";
import { plainCsv } from "./plain-csv.js";
import { samsungHealth } from "./samsung-health.js";
import { stepwireBackup, stepwireCsv, stepwireJsonLines } from "./stepwire.js";
import { withingsDays, withingsRaw } from "./withings.js";
import { zeppDays, zeppMinutes, zeppWalks } from "./zepp.js";

/** The first importer that recognises a file reads it, so plain CSV comes last. */
export const IMPORTERS: readonly Importer[] = [
  databaseImporter(healthConnect, gadgetbridge),
  garmin,
  appleHealth,
  stepwireBackup,
  stepwireJsonLines,
  fitJson,
  fitbitJson,
  healthAutoExport,
  stepwireCsv,
  samsungHealth,
  fitbitCsv,
  fitabase,
  miFitness,
  withingsDays,
  withingsRaw,
  zeppDays,
  zeppMinutes,
  zeppWalks,
  fitDay,
  fitSummary,
  plainCsv,
];
