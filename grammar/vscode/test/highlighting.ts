// Tokenises models with the engine that VS Code uses.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { INITIAL, Registry, parseRawGrammar } from "vscode-textmate";

const GRAMMAR = "syntaxes/ctl.tmLanguage.json";
const registry = new Registry({
  onigLib: loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm"))).then(() => ({
    createOnigScanner,
    createOnigString,
  })),
  loadGrammar: async () => parseRawGrammar(readFileSync(GRAMMAR, "utf8"), GRAMMAR),
});

/** The text and innermost scope of each token that is more than blanks and punctuation. */
async function tokens(text: string): Promise<[string, string][]> {
  const grammar = await registry.loadGrammar("source.ctl");
  assert.ok(grammar);
  let state = INITIAL;
  const found = text.split("\n").flatMap((line) => {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    return result.tokens.map((token): [string, string] => [
      line.slice(token.startIndex, token.endIndex),
      token.scopes.at(-1) ?? "",
    ]);
  });
  assert.equal(state.depth, 1, "a block is left open");
  return found.filter(([word]) => /[^\s,;()[\]{}]/.test(word));
}

for (const folder of ["../../examples", "../../tests/language"]) {
  for (const file of readdirSync(folder).filter((name) => name.endsWith(".ctl"))) {
    test(`every word of ${file} has a scope`, async () => {
      const found = await tokens(readFileSync(`${folder}/${file}`, "utf8"));
      assert.deepEqual(found.filter(([, scope]) => scope === "source.ctl"), []);
      const blocks = found.filter(([, scope]) => scope === "keyword.other.block.ctl").map(([word]) => word);
      assert.ok(blocks.includes("plant") && blocks.includes("spec"));
    });
  }
}

const SCOPES: [line: string, word: string, scope: string][] = [
  ["state x in [0, 1] step 1E-3 noise w", "noise", "storage.modifier"],
  ["state x in [0, 1] step 1E-3", "1E-3", "constant.numeric"],
  ["disturbance noise in [0, 1]", "noise", "variable.other"],
  ["signal r in [0, 1] slew 0.5", "signal", "storage.type"],
  ["input gear in {1, 2} delay 0.1 initially 1", "delay", "storage.modifier"],
  ["input u in [0, 1] slew delay", "delay", "variable.other"],
  ["sensor y = motor noise 0.1", "noise", "storage.modifier"],
  ["state v in [0, 1] periodic hidden", "hidden", "storage.modifier"],
  ["signal' = -signal", "signal", "variable.other"],
  ["let drag(v) = sign(v)", "drag", "entity.name.function"],
  ["let drag(v) = sign(v)", "sign", "support.function"],
  ["x1' = -x1 + step", "step", "variable.other"],
  ["θ′ = sin(θ) % state", "% state", "comment.line"],
  ["θ′ = sin(θ)", "sin", "support.function"],
  ["x' = -x/tau", "tau", "variable.other"],
  ["params { tau = 1; η = 2 }", "η", "support.type.property-name"],
  ["spec { always eventually Dock }", "eventually", "keyword.control"],
  ["always (Call implies Open)", "implies", "keyword.control"],
  ["(not Road) until green == 1 within 2", "within", "keyword.control"],
  ["state until in [0, 1]", "until", "variable.other"],
  ["x' = 2*within", "within", "variable.other"],
  ["prefer push = stick", "prefer", "keyword.control"],
  ["spec { automaton { accept fetch } }", "accept", "keyword.control"],
  ["start -> carry when Shelf", "start", "variable.other"],
];

for (const [line, word, scope] of SCOPES) {
  test(`${word} is ${scope} in ${line}`, async () => {
    assert.equal(new Map(await tokens(line)).get(word), `${scope}.ctl`);
  });
}
