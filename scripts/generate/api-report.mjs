import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import ts from 'typescript';
import { root } from '../project.mjs';

export const API_REPORT = 'docs/api-report.md';

const INTRODUCTION = `# Public API

Every name that the package exports, and the types that those names reach. All of it keeps working in later releases. \`npm run generate\` writes this page from the build, and a test fails when the two differ.`;

/** The report, from the built declarations. */
export async function apiReport() {
  const { exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const entries = Object.entries(exports).filter(([, target]) => target.import);
  const files = entries.map(([, target]) => join(root, target.import.types));
  const program = ts.createProgram(files, { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();

  const symbolsOf = (file) =>
    checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
  const lists = entries.map(([path], index) => {
    const names = symbolsOf(files[index]).map(({ name }) => `\`${name}\``);
    return `## ${join('nestjs-sleuth', path)}\n\n${names.sort().join(', ')}`;
  });
  const declarations = reachedFrom(files.flatMap(symbolsOf), checker);

  const text = [
    INTRODUCTION,
    ...lists,
    '## Declarations',
    `\`\`\`ts\n${declarations.join('\n\n')}\n\`\`\``,
  ].join('\n\n');
  const filepath = join(root, API_REPORT);
  return format(text, { ...(await resolveConfig(filepath)), filepath });
}

/** The declarations of `symbols` and of all our types that they name, sorted and without comments. */
function reachedFrom(symbols, checker) {
  const printer = ts.createPrinter({ removeComments: true });
  const found = new Map();

  function add(alias) {
    const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    for (const declaration of symbol.declarations ?? []) {
      const node = ts.isVariableDeclaration(declaration) ? declaration.parent.parent : declaration;
      const file = node.getSourceFile();
      if (
        node.parent !== file ||
        !join(file.fileName).startsWith(join(root, 'dist')) ||
        found.has(node)
      )
        continue;
      const printed = printer.printNode(ts.EmitHint.Unspecified, node, file);
      found.set(node, {
        name: symbol.name,
        text: printed
          .replace(/^(export )?(default )?(declare )?/, '')
          .replace(/^ *private .*\n/gm, ''),
      });
      visit(node);
    }
  }

  function visit(node) {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    if (symbol) add(symbol);
    ts.forEachChild(node, visit);
  }

  symbols.forEach(add);
  return [...found.values()]
    .sort((a, b) => a.name.localeCompare(b.name, 'en'))
    .map(({ text }) => text);
}
