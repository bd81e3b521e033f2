// The entry point of the library, `require("mpc509")`. These exports are a public interface: see docs/library.md.
import { stopRecordingInputs } from "./common/input-record";

export type { Board, DeviceSpec } from "../emulator/board/board";
export { BUILT_IN_BOARDS, STARTER } from "../emulator/board/built-in";
export { DeclarationError } from "../emulator/board/declaration";
export type { DeviceModel, Refusal } from "../emulator/board/device";
export type { DeviceField, DeviceRegister, RegisterOptions } from "../emulator/board/device-registers";
export type { DeviceValue, DeviceValues, InputOptions, OutputOptions } from "../emulator/board/device-values";
export type { DeviceTimer, Socket } from "../emulator/board/socket";
export type { Report } from "../emulator/core/causes";
export type { Host } from "../emulator/core/context";
export type { FlowReport } from "../emulator/rcpu/debug/flow-tracker";
export type { Image } from "../emulator/core/image";
export { Machine, type MachineOptions, type Snapshot, type Stop } from "../emulator/machine";
export type { BusCycle } from "../emulator/siu/bus-cycle";
export type { ResetSource } from "../emulator/spec/reset-sources";
export { PlacementError, start, type StartMode } from "../emulator/start";
export { AllocationError } from "../emulator/core/state";
export { readBoardFile } from "./board/board-file";
export { InputError } from "./common/errors";
export { type Program, readProgram } from "./program/program";

// The library writes no files, and its host program may read any number of them.
stopRecordingInputs();
