// The dispatcher: the one WebAssembly function that TypeScript calls to run compiled code. It converts CR and XER[CA]
// to the forms that regions use, calls region after region through the entry table, and converts them back.
import { Core } from "../../rcpu/core-registers";
import { Fpscr } from "../../rcpu/fpu/fpscr";
import { CR_FIELDS, packCr, unpackCr } from "./condition";
import { emitPendingFills } from "./icache-batch";
import { entryOffset, type Layout, Slot } from "./layout";
import { extractCarry, insertCarry } from "./translate/special-registers";
import {
  block,
  branchIf,
  callIndirect,
  type Code,
  get,
  i32,
  int,
  type Label,
  loop,
  ret,
  set,
  tee,
  Type,
  type WasmFunction,
} from "./wasm";

const EXCEPTION_ENABLES = Fpscr.VE | Fpscr.OE | Fpscr.UE | Fpscr.ZE | Fpscr.XE;

const enum Local {
  Pc,
  MsrFlags,
  Temp,
  Temp2,
  TempI64,
  TempV128,
}

/** Generates `(pc, msrFlags) => exit`, where `exit` is the next guest address with an `Exit` in its low bits. */
export function emitDispatcher(layout: Layout): WasmFunction {
  const { cr, xer, entryTable } = layout;
  const setSlot = (slot: Slot, value: Code): Code => i32.store(layout.slot(slot), value);
  const pc = get(Local.Pc);
  const temp = get(Local.Temp);

  const fpscrControls = i32.and(i32.load(layout.core(Core.Fpscr)), int(Fpscr.XX | Fpscr.RN | EXCEPTION_ENABLES));
  const prologue = [
    unpackCr(layout, i32.load(cr), CR_FIELDS, Local.Temp),
    setSlot(Slot.Carry, extractCarry(i32.load(xer))),
    setSlot(Slot.FastFpuAllowed, i32.eq(fpscrControls, int(Fpscr.XX))),
  ];

  const repeat: Label = {};
  const done: Label = {};
  const entryKey = i32.load(entryTable, tee(Local.Temp, entryOffset(pc)));
  const regionIndex = i32.shrU(temp, int(16));
  const blockLabel = i32.and(temp, int(0xffff));
  const dispatchLoop = loop(
    repeat,
    branchIf(i32.ne(entryKey, i32.or(pc, get(Local.MsrFlags))), done),
    set(Local.Temp, i32.load(entryTable + 4, temp)),
    set(Local.Pc, callIndirect(regionIndex, blockLabel, i32.load(layout.slot(Slot.Fuel)))),
    branchIf(i32.eqz(i32.and(pc, int(3))), repeat),
  );

  const epilogue = [
    // The flags are no longer needed, so their local serves as scratch.
    emitPendingFills(layout, [Local.MsrFlags, Local.Temp, Local.Temp2, Local.TempV128]),
    i32.store(cr, packCr(layout, Local.TempI64)),
    i32.store(xer, insertCarry(i32.load(xer), i32.load(layout.slot(Slot.Carry)))),
    ret(pc),
  ];
  return {
    parameters: 2,
    locals: [
      [2, Type.I32],
      [1, Type.I64],
      [1, Type.V128],
    ],
    body: [prologue, block(done, dispatchLoop), epilogue],
  };
}
