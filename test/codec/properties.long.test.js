import { testProperties } from "./support/properties.js";

// STEPWIRE_SEEDS=20 tries twenty times as many seeds.
testProperties(Number(process.env.STEPWIRE_SEEDS ?? 1));
