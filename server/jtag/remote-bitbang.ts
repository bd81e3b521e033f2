// A server for OpenOCD's remote_bitbang protocol, through which a JTAG client drives the emulated chip's pins.
//
// Each request is one character: `0` to `7` set TCK, TMS and TDI; `r` to `u` set TRST and SRST; `R` reads TDO; `B` and
// `b` switch the probe's LED; `Z` and `z` ask for a delay; `Q` quits. Only `R` has a reply.
import type { Socket } from "node:net";
import type { Pins } from "../../emulator/core/pins";
import { type LoopbackServer, serveLoopback } from "../common/loopback";
import type { ApplyInput } from "../history/replayer";

/** A connection must begin with nothing but valid requests, up to a `Q` if there is one. */
const GREETING = /^[0-7rstuRBbZz]+(Q|$)/;
/** The request that deasserts both TRST and SRST. */
const RELEASE_RESETS = "r";

/** Returns the request's reply, which is usually empty, or undefined for `Q` and for an invalid request. */
function executeRequest(pins: Pins, request: string): string | undefined {
  if (request === "R") return String(pins.level("TDO"));
  const pinBits = "01234567".indexOf(request);
  if (pinBits >= 0) {
    pins.drive("TDI", pinBits & 1 ? 1 : 0);
    pins.drive("TMS", pinBits & 2 ? 1 : 0);
    pins.drive("TCK", pinBits & 4 ? 1 : 0);
    return "";
  }
  const resetBits = "rstu".indexOf(request);
  if (resetBits >= 0) {
    // Both resets are active low, and are left undriven when not asserted.
    pins.drive("TRST", resetBits & 2 ? 0 : undefined);
    pins.drive("RESET", resetBits & 1 ? 0 : undefined);
    return "";
  }
  // The LED and delay requests have no effect.
  return "BbZz".includes(request) ? "" : undefined;
}

/** Executes requests up to the first `Q` or invalid request, either of which ends the connection. */
function executeRequests(pins: Pins, requests: string): { replies: string; shouldClose: boolean } {
  let replies = "";
  for (const request of requests) {
    const reply = executeRequest(pins, request);
    if (reply === undefined) return { replies, shouldClose: true };
    replies += reply;
  }
  return { replies, shouldClose: false };
}

/** Pins are driven through `apply`, so that a debugger can record them. `onActivity` follows each batch of requests. */
export function serveJtag(port: number, apply: ApplyInput, onActivity?: () => void): Promise<LoopbackServer> {
  let currentClient: Socket | undefined;
  return serveLoopback(port, {
    name: "JTAG",
    isGreeting: (start) => GREETING.test(start),
    accept(socket) {
      currentClient = socket;
      socket.on("drain", () => socket.resume());
      socket.on("close", () => {
        // A client that goes away must not leave the chip held in reset.
        if (currentClient === socket) apply(({ pins }) => executeRequest(pins, RELEASE_RESETS));
        onActivity?.();
      });
      return (data) => {
        if (!socket.writable) return;
        const requests = data.toString("latin1");
        const { replies, shouldClose } = apply(({ pins }) => executeRequests(pins, requests), requests.length);
        if (shouldClose) socket.end(replies);
        else if (!socket.write(replies)) socket.pause();
        onActivity?.();
      };
    },
  });
}
