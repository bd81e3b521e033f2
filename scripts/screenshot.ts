// `npm run screenshot`: drives the real editor to take the pictures in docs/, which the README and the walkthrough use
// too. Each picture names what it is of. The script fails, and leaves the old picture, unless all of that is in sight.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import type { Locator, Page } from "playwright-core";
import {
  chooseQuickPickItem,
  type Editor,
  findPage,
  launchEditor,
  runCommand,
  showPanes,
  showRegisters,
  toggleBreakpoint,
  treeItem,
  waitForStopAt,
} from "./browser";
import { ROOT } from "./paths";

const BREAKPOINT_LINE = "if (step < 6)";
const HOVER_FADE_MILLISECONDS = 700;

type Box = NonNullable<Awaited<ReturnType<Locator["boundingBox"]>>>;

async function boxOf(locator: Locator): Promise<Box> {
  await locator.waitFor();
  return (await locator.boundingBox()) ?? assert.fail(`${String(locator)} is not drawn`);
}

const contains = (outer: Box, { x, y, width, height }: Box): boolean =>
  x >= outer.x && y >= outer.y && x + width <= outer.x + outer.width && y + height <= outer.y + outer.height;

/** Saves `area` as docs/NAME.png. With `endsAt`, the picture ends just below that element. */
async function savePicture(name: string, area: Locator, subjects: Locator[], endsAt?: Locator): Promise<void> {
  const page = area.page();
  for (const subject of subjects) await subject.waitFor();
  // An empty spot of the activity bar.
  await page.mouse.move(24, 560);
  await page.waitForTimeout(HOVER_FADE_MILLISECONDS);
  const clip = await boxOf(area);
  if (endsAt) {
    const { y, height } = await boxOf(endsAt);
    clip.height = Math.min(clip.height, y + height + 16 - clip.y);
  }
  for (const subject of subjects)
    assert.ok(contains(clip, await boxOf(subject)), `${name}.png lacks ${String(subject)}`);
  await page.screenshot({ path: join(ROOT, "docs", `${name}.png`), clip });
}

const column = (page: Page, index: number): Locator =>
  page.locator(".editor-group-container .editor-container").nth(index);
const pane = (page: Page, title: string): Locator =>
  page.locator(".sidebar .pane", { has: page.locator("h3.title", { hasText: title }) });

/** Runs blink for a few seconds, with a press of the button that reverses it, and stops it just after an LED lights. */
async function runBlink({ page }: Editor): Promise<void> {
  await page.keyboard.press("F5");
  await waitForStopAt(page, "set_clock_to_32_mhz();");
  await runCommand(page, "MPC509: Show Live Watch");
  const watch = await findPage(page, "watch");
  for (const expression of ["pattern,x", "reversed"]) {
    await watch.getByLabel("Add an expression").fill(expression);
    await page.keyboard.press("Enter");
    await watch.locator(".lane", { hasText: expression }).waitFor();
  }
  await runCommand(page, "Debug: Continue");
  const board = await findPage(page, "board");
  await page.waitForTimeout(1500);
  await board.getByRole("button", { name: /^button0/ }).press("Space");
  await page.waitForTimeout(1000);
  await toggleBreakpoint(page, BREAKPOINT_LINE);
  await waitForStopAt(page, BREAKPOINT_LINE);
  await watch.getByRole("button", { name: "All", exact: true }).click();
}

async function pictureTheViews({ page }: Editor): Promise<void> {
  await runCommand(page, "MPC509: Find Register");
  await chooseQuickPickItem(page, "CSOR2");
  const [board, bits, watch] = await Promise.all(
    ["board", "register-bits", "watch"].map((name) => findPage(page, name)),
  );
  const onBoard = [board.getByLabel(/LED on PL\d, lit$/), board.getByRole("button", { name: /^console.*0x20000000/ })];
  const inBits = [bits.getByRole("toolbar", { name: "Bits of CSOR2" })];
  const inWatch = [0, 1].map((lane) => watch.locator(".lane").nth(lane).getByText("every write"));
  await savePicture("debugging", page.locator(".monaco-workbench"), [...onBoard, ...inBits, ...inWatch]);
  await savePicture("board", column(page, 1), onBoard);
  await savePicture("registers", pane(page, "Register Bits"), inBits);
  await savePicture("live-watch", page.locator(".part.panel"), inWatch);

  await showPanes(page, "Interrupts", "Cache");
  const rows = [/^Decrementer/, /^Hit rate/, /^Set \d/].map((name) => treeItem(page, name));
  await savePicture("sidebar", page.locator(".part.sidebar"), rows);

  await runCommand(page, "View: Toggle Panel Visibility");
  await runCommand(page, "MPC509: Show Memory Map");
  const map = await findPage(page, "map");
  await map.getByLabel("Address", { exact: true }).fill("main");
  await page.keyboard.press("Enter");
  const lastAnswer = map.getByText("Fetch", { exact: true });
  const areas = ["CS2: ram", "CSBOOT: boot"].map((name) => map.getByRole("button", { name }));
  await savePicture("memory-map", column(page, 1), [...areas, map.getByText("No warnings"), lastAnswer], lastAnswer);

  await runCommand(page, "View: Focus First Editor Group");
  await runCommand(page, "View: Toggle Maximize Editor Group");
  await page.keyboard.press("Control+P");
  await chooseQuickPickItem(page, "start.S", "blink/start.S:57");
  const hint = page.locator(".view-line", { hasText: "CSOR2: 4" });
  await savePicture(
    "assembly",
    column(page, 0),
    [hint.getByText("stw")],
    page.locator(".view-line", { hasText: "CSOR11(" }),
  );
  await runCommand(page, "View: Toggle Maximize Editor Group");
}

/** Follows the walk-through in docs/reverse-debugging.md. */
async function pictureTheTimeline({ page }: Editor): Promise<void> {
  await runCommand(page, "Debug: Stop");
  await runCommand(page, "Remove All Breakpoints");
  await runCommand(page, "Debug: Select and Start Debugging");
  await chooseQuickPickItem(page, "Boot stray", "debug Boot stray");
  await page.locator(".exception-widget").waitFor();
  await runCommand(page, "MPC509: Who Last Wrote This?");
  await page.getByText("A variable, an address").waitFor();
  await page.locator(".quick-input-widget input[type=text]").fill("logger.pause");
  await page.keyboard.press("Enter");
  await waitForStopAt(page, "*next++ = sample");
  await runCommand(page, "Notifications: Clear All Notifications");
  await runCommand(page, "MPC509: Show Timeline");
  const timeline = await findPage(page, "timeline");
  const lanes = [/reset/, /SWSR/].map((name) => timeline.getByRole("group", { name }).first());
  await savePicture(
    "timeline",
    column(page, 1),
    [...lanes, timeline.getByText(/^Now /)],
    timeline.locator(".lane").last(),
  );
}

/** The firmware page of blink, stripped to its raw bytes, for docs/dumps.md. */
async function pictureADump({ page, workspace }: Editor): Promise<void> {
  const [source, dump] = [join(workspace, "blink", "blink.elf"), join(workspace, "rom.bin")];
  execFileSync("powerpc-linux-gnu-objcopy", ["-O", "binary", source, dump]);
  await runCommand(page, "Debug: Stop");
  await runCommand(page, "View: Close All Editor Groups");
  if (await page.locator(".part.panel").isVisible()) await runCommand(page, "View: Toggle Panel Visibility");
  await page.keyboard.press("Control+P");
  await chooseQuickPickItem(page, "rom.bin", dump);
  const firmware = await findPage(page, "firmware");
  const subjects = [firmware.getByRole("rowheader", { name: "Chip selects" }), firmware.getByText("reset_vector")];
  await savePicture("firmware", column(page, 0), subjects);
}

async function takePictures(): Promise<void> {
  const settings = {
    "workbench.colorTheme": "Default Dark Modern",
    "debug.openDebug": "neverOpen",
    "remote.autoForwardPorts": false,
  };
  const editor = await launchEditor({ installVsix: true, deviceScaleFactor: 1.5, settings });
  try {
    await editor.open({ openFile: join(editor.workspace, "blink", "main.c") });
    await showRegisters(editor.page);
    for (const step of [runBlink, pictureTheViews, pictureTheTimeline, pictureADump]) await step(editor);
  } finally {
    await editor.close();
  }
}

void takePictures();
