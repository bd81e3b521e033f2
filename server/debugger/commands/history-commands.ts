import { durationText } from "../../../emulator/util/format";
import { AtomicFile } from "../../common/atomic-file";
import { type ReportKind, REPORTS } from "../../common/constants";
import { InputError, messageOf } from "../../common/errors";
import { lastWrite } from "../reverse/last-write";
import { goTo } from "../reverse/stepping-back";
import { type Command, countOf, pathOf } from "./command";

/** How many cycles a report covers unless it is told. */
const USUAL_CYCLES: Record<ReportKind, number> = {
  profile: Infinity,
  coverage: Infinity,
  vcd: 100_000,
  trace: 100_000,
};

const report = (kind: ReportKind): Command => ({
  parameters: "FILE [CYCLES]",
  summary: `write ${REPORTS[kind]}`,
  run(debug, args) {
    const path = pathOf(debug, args[0]);
    const cycles = args.length > 1 ? Number(countOf(debug, args[1])) : USUAL_CYCLES[kind];
    if (cycles <= 0) throw new InputError("the number of cycles must be above 0");
    debug.debuggee.exports.write(kind, new AtomicFile(path, `the ${kind} report`), cycles).then(
      (summary) => {
        debug.print(`${summary ? `${summary}\n` : ""}wrote ${path}\n`);
        debug.listener.exported?.({ kind, path });
      },
      (error: unknown) => {
        debug.print(`${messageOf(error)}\n`);
        debug.listener.exported?.({ kind, path, error: messageOf(error) });
      },
    );
    return `replaying the run for ${path}`;
  },
});

export const HISTORY_COMMANDS: Record<string, Command> = {
  history: {
    parameters: "",
    summary: "show how far history reaches",
    run({ debuggee: { history } }) {
      const { start, now, end, endSeconds, bytes } = history;
      const span = `cycles ${start.cycles} to ${end.cycles} (${durationText(endSeconds - start.seconds)})`;
      return `at cycle ${now.cycles}; history has ${span} in ${(bytes / 2 ** 20).toFixed(1)} MB`;
    },
  },
  goto: {
    parameters: "CYCLE|end",
    summary: "go to a moment of the history",
    run(debug, [word]) {
      const { start, end } = debug.debuggee.history;
      const moment = word.toLowerCase() === "end" ? end : { cycles: Number(countOf(debug, word)), position: 0 };
      if (moment.cycles < start.cycles || moment.cycles > end.cycles)
        throw new InputError(`history has cycles ${start.cycles} to ${end.cycles}`);
      debug.travel((rewinder) => goTo(rewinder, moment, false));
      return `going to cycle ${moment.cycles}`;
    },
  },
  who: {
    parameters: "EXPRESSION",
    summary: "go back to the last write to a variable, an address or a register",
    run(debug, [expression]) {
      debug.travel((rewinder) => lastWrite(rewinder, debug.scope(), expression));
      return `looking for the last write to ${expression}`;
    },
  },
  snapshot: {
    parameters: "FILE",
    summary: "save the chip as it is now, to launch from later",
    run(debug, [name]) {
      const path = pathOf(debug, name);
      debug.debuggee.saveSnapshot(path);
      return `wrote ${path}`;
    },
  },
  ...Object.fromEntries((Object.keys(REPORTS) as ReportKind[]).map((kind) => [kind, report(kind)])),
};
