/**
 * Generates a save or restore routine with an entry point for each register from 14 to 31. Each entry moves its
 * register to or from the save area, which ends at the address in r11, and falls through to the next.
 */
function entryPoints(prefix: string, suffix: string, mnemonic: string, registerBytes: number): string[] {
  return Array.from({ length: 18 }, (_, i) => {
    const register = 14 + i;
    const name = `${prefix}${register}${suffix}`;
    return `.globl ${name}; ${name}: ${mnemonic} ${register}, ${registerBytes * (register - 32)}(11)`;
  });
}

/** The `_x` routines also restore LR, pop the stack frame, and return from the function that branched to them. */
const EPILOGUE = "lwz 0, 4(11); mtlr 0; mr 1, 11; blr";

/**
 * The routines that GCC's output expects from libgcc or the linker, each with a pattern for the symbols that it
 * defines.
 */
const ROUTINES: readonly [RegExp, () => string[]][] = [
  [/^_savegpr_\d+$/, () => [...entryPoints("_savegpr_", "", "stw", 4), "blr"]],
  [/^_restgpr_\d+$/, () => [...entryPoints("_restgpr_", "", "lwz", 4), "blr"]],
  [/^_restgpr_\d+_x$/, () => [...entryPoints("_restgpr_", "_x", "lwz", 4), EPILOGUE]],
  [/^_savefpr_\d+$/, () => [...entryPoints("_savefpr_", "", "stfd", 8), "blr"]],
  [/^_restfpr_\d+$/, () => [...entryPoints("_restfpr_", "", "lfd", 8), "blr"]],
  [/^_restfpr_\d+_x$/, () => [...entryPoints("_restfpr_", "_x", "lfd", 8), EPILOGUE]],
  [
    /^_GLOBAL_OFFSET_TABLE_$/,
    // Position-independent code finds the table by calling the `blrl` in the word before it. As in GNU ld,
    // three reserved words follow.
    () => [".section .got; blrl; .globl _GLOBAL_OFFSET_TABLE_; _GLOBAL_OFFSET_TABLE_: .long 0, 0, 0; .text"],
  ],
];

/** Returns assembly source for those of the EABI's helper routines that the undefined `names` refer to. */
export function generateRuntimeSource(names: readonly string[]): string {
  return ROUTINES.flatMap(([pattern, source]) => (names.some((name) => pattern.test(name)) ? source() : [])).join("\n");
}
