// The registers of the board's devices, for the Registers view.
import { asRegister, type RegisterDeclaration } from "../../emulator/board/device-registers";
import type { Machine } from "../../emulator/machine";
import { describeValue } from "../../emulator/spec/describe-value";
import { messageOf } from "../common/errors";

interface DeviceRegisterReadings {
  readonly declarations: RegisterDeclaration[];
  /** By `registerPath`. A register whose device fails to read it has no value, and the failure as its meaning. */
  readonly values: Record<string, number>;
  readonly meanings: Record<string, string | undefined>;
}

export function readDeviceRegisters({ deviceRegisters }: Machine): DeviceRegisterReadings {
  const readings: DeviceRegisterReadings = { declarations: [], values: {}, meanings: {} };
  for (const declared of deviceRegisters) {
    const { device, name, offset, size, description, fields } = declared;
    readings.declarations.push({ device, name, offset, size, description, fields });
    const register = asRegister(declared);
    try {
      const value = (readings.values[register.name] = declared.peek());
      // Without its name, the register cannot be taken for one of the chip's that are described specially.
      const meaning = describeValue({ ...register, name: "" }, value);
      readings.meanings[register.name] = meaning === "all clear" ? "" : (meaning ?? String(value));
    } catch (error) {
      // One faulty device must not hide all the other registers.
      readings.meanings[register.name] = messageOf(error);
    }
  }
  return readings;
}
