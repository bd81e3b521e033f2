/** Whether a file's name suggests that the sources beside it are part of a larger build. */
export const isBuildFile = (name: string): boolean => /\.(c|cc|cpp|elf|axf|ld)$|^makefile$/i.test(name);
