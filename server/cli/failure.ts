import { CommanderError } from "commander";
import { version } from "../../package.json";
import { isUserError } from "../common/errors";
import { tellUser } from "./stdio";

const EXIT_USER_ERROR = 2;
/** EX_SOFTWARE of sysexits.h. Node's own code for an uncaught exception, 1, means that a scenario failed. */
const EXIT_INTERNAL_ERROR = 70;
const MAX_MESSAGE_LENGTH = 300;
const MAX_STACK_FRAMES = 3;

/** Enough for a bug report: the version, the first line of the error, and the innermost stack frames. */
function formatInternalError(error: unknown): string {
  const summary = String(error).split("\n", 1)[0].slice(0, MAX_MESSAGE_LENGTH);
  const frames = (error instanceof Error && error.stack?.match(/^ +at .*/gm)) || [];
  return [`internal error (version ${version}): ${summary}`, ...frames.slice(0, MAX_STACK_FRAMES)].join("\n");
}

/** Reports an error that no subcommand handled, and ends the process, even if it has ports or streams open. */
export function exitWithFailure(error: unknown): never {
  // Commander has printed its own message, or the help.
  if (error instanceof CommanderError) process.exit(error.exitCode === 0 ? 0 : EXIT_USER_ERROR);
  try {
    tellUser(isUserError(error) ? error.message : formatInternalError(error));
  } finally {
    process.exit(isUserError(error) ? EXIT_USER_ERROR : EXIT_INTERNAL_ERROR);
  }
}
