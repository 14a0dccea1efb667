import { test } from "vitest";
import { runExamples } from "../support/docs.js";

test.each(["protocol-files", "codec", "tutorial"])("the examples in docs/%s.md run as shown", (page) =>
  runExamples(`docs/${page}.md`),
);
