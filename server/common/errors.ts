import { AllocationError } from "../../emulator/core/state";
import { InputError } from "./files";

/** True for an error that the user can mend, and whose message is all they need to see. Any other is a bug. */
export const isUserError = (error: unknown): error is InputError | AllocationError =>
  error instanceof InputError || error instanceof AllocationError;
