// Lists what a package's declaration files export. TypeScript has no API for this, but its output has a regular form.

import { readFileSync } from "node:fs";
import { join } from "node:path";

const textOf = (file) => readFileSync(file, "utf8").replace(/\/\*\*[\s\S]*?\*\//g, "");
const beside = (file, path) => join(file, "..", path.replace(/\.js$/, ".d.ts"));

/** The names that the file imports or re-exports, as `{ name, original, file }`. */
function linksIn(file, keyword) {
  const lists = textOf(file).matchAll(new RegExp(`^${keyword} (?:type )?\\{([^}]*)\\} from "(\\.[^"]*)"`, "gm"));
  return [...lists].flatMap(([, list, path]) =>
    [...list.matchAll(/(?:type )?(\w+)(?: as (\w+))?/g)].map(([, original, name = original]) => ({
      ...{ name, original },
      file: beside(file, path),
    })),
  );
}

/** The kind of a declaration and, for a class or an interface, its public members, including inherited ones. */
function declared(file, name) {
  const link = [...linksIn(file, "export"), ...linksIn(file, "import")].find((each) => each.name === name);
  if (link) return declared(link.file, link.original);
  const head = `^(?:export )?(?:declare )?(?:abstract )?(class|interface|type|function|const|enum) ${name}\\b`;
  const [, kind, rest = "", body = ""] = new RegExp(`${head}(.*)\\n((?: .*\\n)*)`, "m").exec(textOf(file)) ?? [];
  if (kind === undefined)
    return starsIn(file)
      .map((other) => declared(other, name))
      .find(Boolean);
  if (kind !== "class" && kind !== "interface") return { kind, members: [] };
  const own = [
    ...body.matchAll(/^ {4}((?:static )?)(?:(?:readonly|get|set|abstract) )*(\w+\??|\[[\w.]+\])(?=[:(<;])/gm),
  ];
  const parents = /^(?:<.*?>(?= ))? extends (.*?)(?: implements .*)? \{/.exec(rest)?.[1].match(/\w+(?![^<]*>)/g) ?? [];
  const inherited = parents.flatMap((parent) => declared(file, parent)?.members ?? []);
  return {
    kind,
    members: [...new Set([...own.map(([, isStatic, member]) => isStatic + member), ...inherited])].sort(),
  };
}

function starsIn(file) {
  return [...textOf(file).matchAll(/^export \* from "(.*)"/gm)].map(([, path]) => beside(file, path));
}

/** `{ name, kind, members }` for each export of an entry point, which declares nothing itself. */
export function exportsIn(file) {
  const own = linksIn(file, "export").map(({ name }) => ({ name, ...declared(file, name) }));
  return [...own, ...starsIn(file).flatMap(exportsIn)].sort((a, b) => (a.name < b.name ? -1 : 1));
}
