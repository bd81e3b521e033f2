// The `stub` command, which sets a word of a `registers` device, even one that the board file fixes.
import { offsetIn } from "../../../emulator/board/device";
import { memoryPieceName } from "../../../emulator/board/memory";
import { hex } from "../../../emulator/util/format";
import { InputError } from "../../common/errors";
import { type Command, evaluateWord } from "./command";

export const STUB_COMMAND: Command = {
  parameters: "ADDRESS VALUE",
  summary: "set a word of a registers device, as to end a wait for it",
  run(backend, args) {
    const { machine } = backend.target;
    const [address, value] = args.map((text) => evaluateWord(backend, text));
    if (address % 4 !== 0) throw new InputError("a word's address is a multiple of 4");
    const device = machine.debug.decoder.externalMap.deviceAt(address);
    const stub = machine.board.devices.find(({ type, name }) => type === "registers" && name === device?.wiring.name);
    const bytes = stub && machine.state.pieces().get(memoryPieceName(stub.name));
    if (!device || !bytes) throw new InputError(`no registers device is at ${hex(address)}`);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    backend.edit(() => view.setUint32(offsetIn(device, address), value));
    return `${hex(address)} in "${stub.name}" = ${hex(value)}`;
  },
};
