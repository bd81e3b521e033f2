const INTERRUPT = "\x03";
export const LONGEST_PACKET = 0x1_0000;

const checksum = (text: string): string =>
  (Buffer.from(text, "latin1").reduce((sum, byte) => sum + byte, 0) & 0xff).toString(16).padStart(2, "0");
const flipped = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ 0x20);

/** Whether a connection begins as GDB's do: any acknowledgements or interrupts, then a packet. Undefined until it ends. */
export function beginsWithPacket(start: string): boolean | undefined {
  const rest = start.replaceAll(INTERRUPT, "").replace(/^[+-]*/, "");
  if (/^\$[^#]*#[\da-f]{2}/i.test(rest)) return true;
  return start.length <= 2 * LONGEST_PACKET && /^(\$[^#]*(#[\da-f]?)?)?$/i.test(rest) ? undefined : false;
}

export interface PacketListener {
  packet(text: string): void;
  interrupt(): void;
}

/** The framing of GDB's remote protocol. Text here is Latin-1: a character is a byte. */
export class Packets {
  acknowledges = true;
  private unread = "";
  private last = "";

  constructor(
    private readonly write: (bytes: Uint8Array) => void,
    private readonly listener: PacketListener,
  ) {}

  send(text: string): void {
    const escaped = text.replace(/[$#}*]/g, (character) => `}${flipped(character)}`);
    this.transmit((this.last = `$${escaped}#${checksum(escaped)}`));
  }

  receive(bytes: Buffer): void {
    const text = this.unread + bytes.toString("latin1");
    let at = 0;
    for (; at < text.length; at++) {
      if (text[at] === INTERRUPT) this.listener.interrupt();
      else if (text[at] === "-" && this.acknowledges) this.transmit(this.last);
      else if (text[at] === "$") {
        const end = text.indexOf("#", at);
        if (end < 0 || end + 2 >= text.length) break;
        this.accept(text.slice(at + 1, end), text.slice(end + 1, end + 3));
        at = end + 2;
      }
    }
    this.unread = text.length - at > 2 * LONGEST_PACKET ? "" : text.slice(at);
  }

  private accept(body: string, sum: string): void {
    const isSound = checksum(body) === sum.toLowerCase();
    if (this.acknowledges) this.transmit(isSound ? "+" : "-");
    if (isSound) this.listener.packet(body.replace(/}([^])/g, (_all, character: string) => flipped(character)));
  }

  private transmit(text: string): void {
    this.write(Buffer.from(text, "latin1"));
  }
}
