import { Core } from "../../rcpu/core-registers";
import { Fpscr } from "../../rcpu/fpu/fpscr";
import { CR_FIELDS, packedCr, unpackCr } from "./condition";
import { fillLines } from "./icache-batch";
import { entryOffset, type Layout, Slot } from "./layout";
import { carryOf, withCarry } from "./translate/special-registers";
import {
  block,
  branchIf,
  callIndirect,
  type Code,
  get,
  i32,
  int,
  leave,
  loop,
  set,
  tee,
  Type,
  type WasmFunction,
} from "./wasm";

const ENABLES = Fpscr.VE | Fpscr.OE | Fpscr.UE | Fpscr.ZE | Fpscr.XE;

/**
 * Takes an address and a mode. Goes from region to region while it knows one, and gives the address of the exit.
 */
export function dispatcher(layout: Layout): WasmFunction {
  const [pc, mode, held, spare, wide, vector] = [0, 1, 2, 3, 4, 5];
  const [again, done] = [{}, {}];
  const [xer, entries] = [layout.core(Core.Xer), layout.entries.byteOffset];
  const put = (slot: number, value: Code): Code => i32.store(layout.slot(slot), value);
  const status = i32.and(i32.load(layout.core(Core.Fpscr)), int(Fpscr.XX | Fpscr.RN | ENABLES));
  const body = [
    unpackCr(layout, i32.load(layout.cr), CR_FIELDS, held),
    put(Slot.Carry, carryOf(i32.load(xer))),
    put(Slot.QuietFpu, i32.eq(status, int(Fpscr.XX))),
    block(
      done,
      loop(
        again,
        branchIf(i32.ne(i32.load(entries, tee(held, entryOffset(get(pc)))), i32.or(get(pc), get(mode))), done),
        set(held, i32.load(entries + 4, get(held))),
        set(
          pc,
          callIndirect(i32.shrU(get(held), int(16)), i32.and(get(held), int(0xffff)), i32.load(layout.slot(Slot.Fuel))),
        ),
        branchIf(i32.eqz(i32.and(get(pc), int(3))), again),
      ),
    ),
    fillLines(layout, [mode, held, spare, vector]),
    i32.store(layout.cr, packedCr(layout, wide)),
    i32.store(xer, withCarry(i32.load(xer), i32.load(layout.slot(Slot.Carry)))),
    leave(get(pc)),
  ];
  return {
    parameters: 2,
    locals: [
      [2, Type.I32],
      [1, Type.I64],
      [1, Type.V128],
    ],
    body,
  };
}
