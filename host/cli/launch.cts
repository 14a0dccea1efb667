#!/usr/bin/env node

// The package's `bin`. scripts/build-command.js makes the bundle from main.ts.

const BUNDLE: string = "./bundle/main.js";

void import(BUNDLE);
