import { serveLoopback } from "../common/loopback";
import { Debugger } from "../debugger/debugger";
import type { DebugOptions } from "../debugger/options";
import { beginsWithPacket } from "../gdb/packets";
import { Stub } from "../gdb/stub";
import { serveJtag } from "../jtag/remote-bitbang";
import { tellUser, writeAll } from "./stdio";

/** Serves GDB until it kills the program or the firmware exits. The chip stands still while no GDB is connected. */
export async function serveGdb(options: DebugOptions & { readonly port: number }): Promise<void> {
  let stub: Stub | undefined;
  const debug = new Debugger(
    {
      stopped(stop) {
        stub?.stopped(stop);
        if (stop.kind !== "exit") return;
        process.exitCode = stop.code;
        end();
      },
      output: (channel, text) => writeAll(channel === "stdout" ? 1 : 2, text),
    },
    serveJtag,
  );
  await debug.load(options);
  const end = (): void => {
    debug.close();
    server.close();
  };
  const server = await serveLoopback(options.port, {
    name: "GDB",
    isGreeting: beginsWithPacket,
    accept(socket) {
      debug.abandon();
      debug.breakpoints.set("gdb", []);
      const own = (stub = new Stub(debug, (bytes) => socket.write(bytes), end));
      socket.on("close", () => stub === own && debug.abandon());
      return (bytes) => own.packets.receive(bytes);
    },
  });
  tellUser(`GDB: target remote ${server.address}`);
}
