import type { Reference } from "./code-map";

const KINDS = ["call", "jump", "read", "write", "address"] as const;
const FROM = 0;
const TO = 1;
const KIND = 2;
const FIELDS = 3;

/** References, packed in a typed array. They must be added in the order of `from`, and before any is looked up. */
export class ReferenceTable {
  /** Lowering it drops the latest references. */
  length = 0;
  private fields = new Uint32Array(1024 * FIELDS);
  /** The rows in the order of `to`, sorted on first use. */
  private rowsByTarget?: Uint32Array;

  add(from: number, to: number, kind: Reference["kind"]): void {
    const at = this.length++ * FIELDS;
    if (at === this.fields.length) {
      const larger = new Uint32Array(at * 2);
      larger.set(this.fields);
      this.fields = larger;
    }
    this.fields[at + FROM] = from;
    this.fields[at + TO] = to;
    this.fields[at + KIND] = KINDS.indexOf(kind);
  }

  targetOf(row: number): number {
    return this.fields[row * FIELDS + TO];
  }

  from(address: number, end: number): Reference[] {
    return this.select(FROM, address, end, (n) => n);
  }

  to(address: number, end: number): Reference[] {
    const rows = (this.rowsByTarget ??= new Uint32Array(this.length)
      .map((_, row) => row)
      .sort((a, b) => this.targetOf(a) - this.targetOf(b)));
    return this.select(TO, address, end, (n) => rows[n]);
  }

  /** The references whose `field` is in a range. `rowAt` lists the rows in the order of that field. */
  private select(field: number, address: number, end: number, rowAt: (n: number) => number): Reference[] {
    const { fields } = this;
    let low = 0;
    for (let high = this.length; low < high;) {
      const middle = (low + high) >>> 1;
      if (fields[rowAt(middle) * FIELDS + field] < address) low = middle + 1;
      else high = middle;
    }
    const found: Reference[] = [];
    for (let n = low; n < this.length && fields[rowAt(n) * FIELDS + field] < end; n++) {
      const at = rowAt(n) * FIELDS;
      found.push({ from: fields[at + FROM], to: fields[at + TO], kind: KINDS[fields[at + KIND]] });
    }
    return found;
  }
}
