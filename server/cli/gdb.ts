import { serveLoopback } from "../common/loopback";
import { Debugger } from "../debugger/debugger";
import type { DebugOptions } from "../debugger/options";
import { beginsWithPacket } from "../gdb/packets";
import { GdbStub } from "../gdb/stub";
import { serveJtag } from "../jtag/remote-bitbang";
import { tellUser, writeAll } from "./stdio";

/** Serves GDB until it kills the program or the firmware exits. The chip is paused while no GDB is connected. */
export async function serveGdb(options: DebugOptions & { readonly port: number }): Promise<void> {
  let stub: GdbStub | undefined;
  const backend = new Debugger(
    {
      stopped(stop) {
        stub?.stopped(stop);
        if (stop.kind !== "exit") return;
        process.exitCode = stop.code;
        shutDown();
      },
      output: (channel, text) => writeAll(channel === "stdout" ? 1 : 2, text),
    },
    serveJtag,
  );
  await backend.load(options);
  const shutDown = (): void => {
    backend.close();
    server.close();
  };
  const server = await serveLoopback(options.port, {
    name: "GDB",
    isGreeting: beginsWithPacket,
    accept(socket) {
      // A new connection starts with the chip paused, and without the breakpoints of the previous one.
      backend.discardPlan();
      backend.breakpoints.set("gdb", []);
      const connectionStub = new GdbStub(backend, (bytes) => socket.write(bytes), shutDown);
      stub = connectionStub;
      socket.on("close", () => {
        if (stub === connectionStub) backend.discardPlan();
      });
      return (bytes) => connectionStub.packets.receive(bytes);
    },
  }).catch((error: unknown) => {
    backend.close();
    throw error;
  });
  tellUser(`GDB: target remote ${server.address}`);
}
