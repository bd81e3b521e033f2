// Usage: node relay.mjs PORT SCRIPT [ARGUMENT...]
// Windows' Node cannot use a Linux pipe under Wine. This runs inside Wine, starts the script on Windows pipes, and
// relays its standard input and output to a loopback port of the test.
import { spawn } from "node:child_process";
import { connect } from "node:net";
import process from "node:process";

const [port, ...args] = process.argv.slice(2);
const socket = connect({ host: "127.0.0.1", port: Number(port), allowHalfOpen: true });
const child = spawn(process.execPath, args);
socket.pipe(child.stdin).on("error", () => socket.resume());
child.stdout.pipe(socket, { end: false });
child.stderr.pipe(process.stderr);
child.on("close", (status) => socket.end(() => process.exit(status)));
