/** For each register from 14 on: its entry point, and its move. They fall through to the end. */
function ladder(stem: string, ending: string, move: string, size: number): string[] {
  return Array.from(
    { length: 18 },
    (_, i) => `.globl ${stem}${14 + i}${ending}; ${stem}${14 + i}${ending}: ${move} ${14 + i}, ${size * (i - 18)}(11)`,
  );
}

const LEAVE = "lwz 0, 4(11); mtlr 0; mr 1, 11; blr";

/** What GCC's output expects to find beside it, each with the names that call for it. */
const ROUTINES: readonly [RegExp, () => string[]][] = [
  [/^_savegpr_\d+$/, () => [...ladder("_savegpr_", "", "stw", 4), "blr"]],
  [/^_restgpr_\d+$/, () => [...ladder("_restgpr_", "", "lwz", 4), "blr"]],
  [/^_restgpr_\d+_x$/, () => [...ladder("_restgpr_", "_x", "lwz", 4), LEAVE]],
  [/^_savefpr_\d+$/, () => [...ladder("_savefpr_", "", "stfd", 8), "blr"]],
  [/^_restfpr_\d+$/, () => [...ladder("_restfpr_", "", "lfd", 8), "blr"]],
  [/^_restfpr_\d+_x$/, () => [...ladder("_restfpr_", "_x", "lfd", 8), LEAVE]],
  [
    /^_GLOBAL_OFFSET_TABLE_$/,
    () => [".section .got; blrl; .globl _GLOBAL_OFFSET_TABLE_; _GLOBAL_OFFSET_TABLE_: .text"],
  ],
];

/** The source of the EABI's register-saving routines, as far as these undefined names need them. */
export function generateRuntimeSource(names: readonly string[]): string {
  return ROUTINES.flatMap(([pattern, source]) => (names.some((name) => pattern.test(name)) ? source() : [])).join("\n");
}
