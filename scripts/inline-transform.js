// Lets a function in assembly/ ask to be inlined with "@inline" at the end of its doc comment.
//
// Biome cannot parse the usual decorator on a function, and the compiler's inline.always() crashes
// on any function that reads a field.

import { Node, NodeKind } from "assemblyscript";
import { Transform } from "assemblyscript/transform";

export default class InlineTransform extends Transform {
  afterParse(parser) {
    for (const source of parser.sources.filter(({ isLibrary }) => !isLibrary)) {
      for (const statement of source.statements.filter(({ kind }) => kind === NodeKind.FunctionDeclaration)) {
        const { range } = statement;
        if (!source.text.slice(0, range.start).trimEnd().endsWith("@inline */")) continue;
        statement.decorators = [Node.createDecorator(Node.createIdentifierExpression("inline", range), null, range)];
      }
    }
  }
}
