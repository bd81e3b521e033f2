// Tokenizes C and C++ with the editor's own grammars, and with the injections that package.json declares.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { loadWASM, OnigScanner, OnigString } from "vscode-oniguruma";
import { INITIAL, Registry } from "vscode-textmate";
import { builtInExtensionFolder } from "../../scripts/code-server";
import { ROOT } from "../../scripts/paths";

const readJson = (...path) => JSON.parse(readFileSync(join(...path), "utf8"));

function createRegistry(roots) {
  const grammars = roots.flatMap((root) =>
    readJson(root, "package.json").contributes.grammars.map((grammar) => ({ ...grammar, root })),
  );
  const onigLib = loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => ({
    createOnigScanner: (patterns) => new OnigScanner(patterns),
    createOnigString: (text) => new OnigString(text),
  }));
  return new Registry({
    onigLib,
    loadGrammar(name) {
      const found = grammars.find(({ scopeName }) => scopeName === name);
      return Promise.resolve(found && readJson(found.root, found.path));
    },
    getInjections: (name) => grammars.filter(({ injectTo }) => injectTo?.includes(name)).map((each) => each.scopeName),
  });
}

function tokenize(grammar, text) {
  let stack = INITIAL;
  return text.split("\n").flatMap((line) => {
    const { tokens, ruleStack } = grammar.tokenizeLine(line, stack);
    stack = ruleStack;
    return tokens.map(({ startIndex, endIndex, scopes }) => ({ text: line.slice(startIndex, endIndex), scopes }));
  });
}

const AFTER = "\nint after(int add) { return add; }";

for (const language of ["source.c", "source.cpp"]) {
  describe(`inline assembly's colours in ${language}`, () => {
    let plain, injected;
    before(async () => {
      const editorGrammars = builtInExtensionFolder("cpp");
      plain = await createRegistry([editorGrammars]).loadGrammar(language);
      injected = await createRegistry([editorGrammars, ROOT]).loadGrammar(language);
    });

    for (const text of [
      'void f() {\n asm volatile("sync\\n\\tmtspr SRR0, r3" :: "b"(g(x)));\n}',
      'void f() {\n __asm__ __volatile__ (\n "1: mtspr SRR0, r3\\n" // )\n : "=r"(*(int *)g(x)));\n}',
      '#define SET(x) \\\n __asm__ __volatile__("mtspr SRR0, r3" :: "r"(x))',
      "void f() {\n asm { mtspr SRR0, r3 }\n}",
      "void f() {\n asm\n {\n mtspr SRR0, r3 /* } */\n }\n}",
      "asm void f(void);\nstatic asm void f(register int x)\n{\n nofralloc\n#if A\n mtspr SRR0, r3\n#endif\n}",
    ]) {
      it(`cover ${JSON.stringify(text)}, and end with it`, () => {
        const tokens = tokenize(injected, text + AFTER);
        assert.deepEqual(
          ["mtspr", "SRR0", "r3"].map((word) => tokens.find((token) => token.text === word)?.scopes.at(-1)),
          ["support.function.instruction", "support.constant.register", "variable.language.register"].map(
            (scope) => `${scope}.ppc-asm`,
          ),
        );
        const expected = tokenize(plain, AFTER.trim());
        assert.deepEqual(tokens.slice(-expected.length), expected);
      });
    }

    it("leave other code alone", () => {
      const text = `#include <asm/io.h>\n#define asm __asm__\nchar *s = "mtspr r3"; // asm {\nvoid f() { asm("cpuid"); }${AFTER}`;
      assert.deepEqual(tokenize(injected, text), tokenize(plain, text));
    });
  });
}
