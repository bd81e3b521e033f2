/** Ctrl-C, which GDB sends outside any packet. */
const INTERRUPT = "\x03";
export const MAX_PACKET_SIZE = 0x1_0000;

const checksum = (text: string): string =>
  (Buffer.from(text, "latin1").reduce((sum, byte) => sum + byte, 0) & 0xff).toString(16).padStart(2, "0");
/** An escaped byte is sent as `}` and then the byte XOR 0x20. */
const toggleEscape = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ 0x20);

/**
 * Whether the first bytes of a connection come from GDB: any acknowledgements or interrupts, and then a whole packet.
 * Returns undefined if more bytes are needed to tell.
 */
export function beginsWithPacket(start: string): boolean | undefined {
  const rest = start.replaceAll(INTERRUPT, "").replace(/^[+-]*/, "");
  if (/^\$[^#]*#[\da-f]{2}/i.test(rest)) return true;
  return start.length <= 2 * MAX_PACKET_SIZE && /^(\$[^#]*(#[\da-f]?)?)?$/i.test(rest) ? undefined : false;
}

export interface PacketListener {
  packet(text: string): void;
  interrupt(): void;
}

/**
 * The framing of GDB's remote protocol: a packet is `$body#checksum`, and its receiver answers `+`, or `-` to have it
 * sent again. Strings here are Latin-1, so that one character is one byte.
 */
export class PacketStream {
  /** False once GDB has sent `QStartNoAckMode`. */
  usesAcks = true;
  private partialPacket = "";
  private lastSent = "";

  constructor(
    private readonly write: (bytes: Uint8Array) => void,
    private readonly listener: PacketListener,
  ) {}

  send(text: string): void {
    const escaped = text.replace(/[$#}*]/g, (character) => `}${toggleEscape(character)}`);
    this.lastSent = `$${escaped}#${checksum(escaped)}`;
    this.transmit(this.lastSent);
  }

  receive(bytes: Buffer): void {
    const text = this.partialPacket + bytes.toString("latin1");
    let index = 0;
    for (; index < text.length; index++) {
      if (text[index] === INTERRUPT) this.listener.interrupt();
      else if (text[index] === "-" && this.usesAcks) this.transmit(this.lastSent);
      else if (text[index] === "$") {
        const end = text.indexOf("#", index);
        if (end < 0 || end + 2 >= text.length) break;
        this.onPacket(text.slice(index + 1, end), text.slice(end + 1, end + 3));
        index = end + 2;
      }
    }
    // An unfinished packet is dropped once it is too long to be valid, even with every byte escaped.
    this.partialPacket = text.length - index > 2 * MAX_PACKET_SIZE ? "" : text.slice(index);
  }

  private onPacket(body: string, sum: string): void {
    const isValid = checksum(body) === sum.toLowerCase();
    if (this.usesAcks) this.transmit(isValid ? "+" : "-");
    if (isValid) this.listener.packet(body.replace(/}([^])/g, (_all, character: string) => toggleEscape(character)));
  }

  private transmit(text: string): void {
    this.write(Buffer.from(text, "latin1"));
  }
}
