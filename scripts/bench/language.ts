// Edits a large assembly file through the language server, and times completion and diagnostics after each edit.
import { spawn } from "node:child_process";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { createMessageConnection } from "vscode-languageserver/node";
import { CLI, median } from "./measure";

const LINES = 50_000;
const LINES_PER_ROUTINE = 20;
const EDITS = 30;
/** The edits are this far apart, which spreads them over the whole file. */
const LINES_BETWEEN_EDITS = 1600;

function generateRoutine(n: number): string {
  return `# Routine ${n}
routine${n}:
        stwu    r1, -16(r1)
        mflr    r0
        stw     r0, 20(r1)
        lis     r3, table${n}@ha
        addi    r3, r3, table${n}@l
        set     r6, ${n} * 0x10001
1:      lwz     r4, ${(n % 64) * 4}(r3)        # the next word
        rlwinm  r5, r4, ${n % 32}, 16, 31
        cmpwi   cr1, r5, ${n % 1000}
        bne+    cr1, 1b
        mtspr   272, r6
        bl      routine${n >> 1}
        lwz     r0, 20(r1)
        mtlr    r0
        addi    r1, r1, 16
        blr
table${n}: .long routine${n}, ${n}

`;
}

export async function benchLanguage(folder: string): Promise<void> {
  let text = ".macro set r, v\n lis \\r, (\\v)@h\n ori \\r, \\r, (\\v)@l\n.endm\n";
  for (let n = 0; n < LINES / LINES_PER_ROUTINE; n++) text += generateRoutine(n);
  const server = spawn(process.execPath, [CLI, "lsp", "--stdio"]);
  const connection = createMessageConnection(server.stdout, server.stdin);
  const waitForDiagnostics = (): Promise<void> =>
    new Promise((resolve) => connection.onNotification("textDocument/publishDiagnostics", () => resolve()));
  connection.listen();
  await connection.sendRequest("initialize", { rootUri: null, capabilities: {} });
  const uri = pathToFileURL(join(folder, "large.s")).href;
  const firstDiagnostics = waitForDiagnostics();
  void connection.sendNotification("textDocument/didOpen", { textDocument: { uri, version: 0, text } });
  await firstDiagnostics;

  const times = { completion: [] as number[], diagnostics: [] as number[] };
  for (let version = 1; version <= EDITS; version++) {
    await sleep(100);
    // These complete an SPR, a label and a mnemonic.
    const typed = [" mtspr ", " bl rou", " st"][version % 3];
    const start = { line: version * LINES_BETWEEN_EDITS + 4, character: 0 };
    const editTime = performance.now();
    const nextDiagnostics = waitForDiagnostics();
    void connection.sendNotification("textDocument/didChange", {
      textDocument: { uri, version },
      contentChanges: [{ range: { start, end: start }, text: `${typed}\n` }],
    });
    const position = { ...start, character: typed.length };
    await connection.sendRequest("textDocument/completion", { textDocument: { uri }, position });
    times.completion.push(performance.now() - editTime);
    await nextDiagnostics;
    times.diagnostics.push(performance.now() - editTime);
  }
  connection.dispose();
  server.kill();
  console.table(
    Object.entries(times).map(([name, samples]) => ({
      "after an edit": name,
      "median (ms)": Math.round(median(samples)),
      "slowest (ms)": Math.round(Math.max(...samples)),
    })),
  );
}
