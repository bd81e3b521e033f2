import type { Socket } from "node:net";
import type { Pins } from "../../emulator/core/pins";
import { type LoopbackServer, serveLoopback } from "../common/loopback";
import type { Apply } from "../history/replayer";

/** Requests and nothing else, up to the Q that ends the talk. */
const ONLY_REQUESTS = /^[0-7rstuRBbZz]+(Q|$)/;

/** Carries out one request, and gives its answer; or nothing if it is not one. */
function obey(pins: Pins, request: string): string | undefined {
  if (request === "R") return String(pins.level("TDO"));
  const write = "01234567".indexOf(request);
  const reset = "rstu".indexOf(request);
  if (write >= 0) {
    pins.drive("TDI", write & 1 ? 1 : 0);
    pins.drive("TMS", write & 2 ? 1 : 0);
    pins.drive("TCK", write & 4 ? 1 : 0);
  } else if (reset >= 0) {
    pins.drive("TRST", reset & 2 ? 0 : undefined);
    pins.drive("RESET", reset & 1 ? 0 : undefined);
  }
  // The rest work the probe's LED, or ask it to pause.
  return write >= 0 || reset >= 0 || "BbZz".includes(request) ? "" : undefined;
}

/** Gives the answers. Q ends the talk; so does anything else that is not of this protocol. */
function obeyAll(pins: Pins, requests: string): { answers: string; quits: boolean } {
  let answers = "";
  for (const request of requests) {
    const answer = obey(pins, request);
    if (answer === undefined) return { answers, quits: true };
    answers += answer;
  }
  return { answers, quits: false };
}

/** Serves OpenOCD's remote_bitbang protocol. `onActivity` is called after pins have moved. */
export function serveJtag(port: number, apply: Apply, onActivity?: () => void): Promise<LoopbackServer> {
  let client: Socket | undefined;
  return serveLoopback(port, {
    name: "JTAG",
    isGreeting: (start) => ONLY_REQUESTS.test(start),
    accept(socket) {
      client = socket;
      socket.on("drain", () => socket.resume());
      socket.on("close", () => {
        if (client === socket) apply(({ pins }) => obey(pins, "r"));
        onActivity?.();
      });
      return (data) => {
        if (!socket.writable) return;
        const requests = data.toString("latin1");
        const { answers, quits } = apply(({ pins }) => obeyAll(pins, requests), requests.length);
        if (quits) socket.end(answers);
        else if (!socket.write(answers)) socket.pause();
        onActivity?.();
      };
    },
  });
}
