import { whyOutOfRange } from "../../emulator/board/device-values";
import { BUTTON_TAP_SECONDS } from "../common/constants";
import { InputError } from "../common/errors";
import type { Debugger } from "../debugger/debugger";

/** The requests with which the Board page works the board. */
export interface BoardRequests {
  /**
   * Changes the run: pushes a button down, or lets it go. However soon it is let go, it stays down for as long as a tap
   * does, so that firmware sees a quick click, or one made while the chip is stopped.
   */
  "mpc509/button": (args: { name: string; isDown: boolean }) => void;
  /** Changes the run: sets a device's named input. `id` is `DEVICE.NAME`. */
  "mpc509/deviceInput": (args: { id: string; value: number }) => void;
}

export function boardHandlers(backend: Debugger): BoardRequests {
  /** The chip time at which each button was last pushed down. */
  const pressTimes = new Map<string, number>();
  return {
    "mpc509/button": ({ name, isDown }) => {
      const { machine } = backend.target;
      if (!machine.board.devices.some((device) => device.type === "button" && device.name === name))
        throw new InputError(`The board has no button named "${name}".`);
      const { seconds } = machine.time;
      if (isDown) pressTimes.set(name, seconds);
      // A step back or a restart may have undone the press since.
      const heldSeconds = seconds - (pressTimes.get(name) ?? -Infinity);
      const restOfTap = machine.isPressed(name) && heldSeconds >= 0 ? Math.max(0, BUTTON_TAP_SECONDS - heldSeconds) : 0;
      backend.applyInput((target) => target.press(name, isDown || restOfTap));
    },
    "mpc509/deviceInput": ({ id, value }) => {
      const input = backend.target.machine.deviceValues.find(id);
      // A refused value must not reach the history, where recording it would discard the future.
      if (input?.direction !== "input") throw new InputError(`The board has no input named "${id}".`);
      const refusal = whyOutOfRange(input, value);
      if (refusal) throw new InputError(`${refusal}.`);
      if (value !== input.cell[0]) backend.setNamedInput(id, value);
    },
  };
}
