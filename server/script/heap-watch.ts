// Detects that a script has changed a variable or an object that outlives the callback. JavaScript cannot list the
// variables of a closure, so this reads QuickJS's own structures (quickjs.c, 32-bit, with NaN boxing). Every position
// here is an index of a 32-bit word.

/** The high word of a value. A value with a negative tag points to something that starts with a reference count. */
export const enum Tag {
  First = -11,
  String = -7,
  Object = -1,
  Integer = 0,
  Boolean = 1,
  Null = 2,
  Undefined = 3,
}

/** JSGCObjectHeader, which starts everything in the garbage collector's circular list. */
const HEADER = { flags: 1, link: 2 };
const GC_TYPE = { object: 0, variable: 3 };
/** JSVarRef: a variable of a closure or of a module. */
const VARIABLE = { valuePointer: 4 };
/** JSObject. */
const OBJECT = { shape: 4, properties: 5, opaque: 8, elements: 9, length: 10 };
const EXTENSIBLE_FLAG = 1 << 8;
const FAST_ARRAY_FLAG = 1 << 11;
/** JSShape, which ends with two words for each property. */
const SHAPE = { count: 8, deletedCount: 9, prototype: 11, properties: 12 };
/** A lazy property, such as a built-in method, gets its value when it is first read. */
const PROPERTY_KIND = { value: 0, lazy: 3 };
/** JSArrayBuffer. */
const BUFFER = { byteLength: 0, data: 2 };
/** JSMapState and JSMapRecord, for maps and sets. */
const MAP = { records: 1, count: 3 };
const RECORD = { link: 4, key: 8, value: 10 };
const ITERATOR_WORDS = 4;
/** JSRegExp, which is part of its object and points to two strings: the pattern and its bytecode. */
const REGEXP_WORDS = 2;
/** JSProxyData: the target, the handler, and whether the proxy is revoked. */
const PROXY_WORDS = 5;
/** The list's head is a field of JSRuntime, within this many words of its start. */
const RUNTIME_WORDS = 40;
const CLASS = {
  array: 2,
  arguments: 8,
  scriptFunction: 13,
  regExp: 18,
  buffers: [19, 20],
  maps: [38, 39, 40, 41],
  iterators: [42, 43, 44, 45],
  generator: 47,
  proxy: 48,
};

/** The byte address of the elements of the typed array at the byte address `object`. */
export const elementsOf = (heap: Int32Array, object: number): number => heap[(object >> 2) + OBJECT.elements];

/** The other links of a circular list. A link is two pointers: the previous link and the next. */
function* linksAfter(heap: Int32Array, start: number): Generator<number> {
  for (let link = heap[start + 1] >> 2; link !== start; link = heap[link + 1] >> 2) yield link;
}

/** The positions of all that the garbage collector knows. `runtime` and `anyObject` are byte addresses. */
function liveItems(heap: Int32Array, runtime: number, anyObject: number): number[] {
  const first = (anyObject >> 2) + HEADER.link;
  const isHead = (link: number): boolean => link >= runtime >> 2 && link < (runtime >> 2) + RUNTIME_WORDS;
  return [first, ...linksAfter(heap, first)].filter((link) => !isHead(link)).map((link) => link - HEADER.link);
}

/** Keeps the functions that are written in JavaScript from being collected, and returns their byte addresses. */
export function pinScriptFunctions(heap: Int32Array, runtime: number, anyObject: number): number[] {
  const functions = liveItems(heap, runtime, anyObject).filter((item) => {
    const flags = heap[item + HEADER.flags];
    return (flags & 0xf) === GC_TYPE.object && flags >>> 16 === CLASS.scriptFunction;
  });
  for (const item of functions) heap[item]++;
  return functions.map((item) => item << 2);
}

export class HeapWatch {
  /** Whether a generator is alive. Its position cannot be watched. */
  hasGenerator = false;
  /** Pairs of a position and the word that is expected there. */
  private readonly words: number[] = [];
  /** For each object: its position, `layoutOf` it, and its prototype. */
  private readonly shapes: number[] = [];

  /**
   * Notes all that is alive, and pins it in memory so that a new value can never take an old one's address. `runtime`,
   * `anyObject` and `ignoredBuffers` are byte addresses.
   */
  constructor(
    private readonly heap: Int32Array,
    runtime: number,
    anyObject: number,
    private readonly ignoredBuffers: readonly number[],
  ) {
    for (const item of liveItems(heap, runtime, anyObject)) {
      const type = heap[item + HEADER.flags] & 0xf;
      if (type === GC_TYPE.object) this.watchObject(item);
      else if (type === GC_TYPE.variable) this.watchValue(this.follow(item + VARIABLE.valuePointer));
      else continue;
      heap[item]++;
    }
  }

  get hasChanged(): boolean {
    const { heap, words, shapes } = this;
    for (let i = 0; i < words.length; i += 2) if (heap[words[i]] !== words[i + 1]) return true;
    for (let i = 0; i < shapes.length; i += 3) {
      const shape = this.follow(shapes[i] + OBJECT.shape);
      if (this.layoutOf(shapes[i], shape) !== shapes[i + 1] || heap[shape + SHAPE.prototype] !== shapes[i + 2])
        return true;
    }
    return false;
  }

  private follow(pointer: number): number {
    return this.heap[pointer] >> 2;
  }

  /** A number that changes when a property is added or deleted, or the object is frozen or sealed. */
  private layoutOf(object: number, shape: number): number {
    const size = this.heap[shape + SHAPE.count] + this.heap[shape + SHAPE.deletedCount];
    return this.heap[object + HEADER.flags] & EXTENSIBLE_FLAG ? size : ~size;
  }

  private watch(start: number, count: number): void {
    for (let i = start; i < start + count; i++) this.words.push(i, this.heap[i]);
  }

  private watchValue(value: number): void {
    this.watch(value, 2);
    const tag: Tag = this.heap[value + 1];
    if (tag >= Tag.First && tag <= Tag.Object) this.heap[this.follow(value)]++;
  }

  private watchObject(object: number): void {
    const { heap } = this;
    const shape = this.follow(object + OBJECT.shape);
    this.shapes.push(object, this.layoutOf(object, shape), heap[shape + SHAPE.prototype]);
    for (let i = 0; i < heap[shape + SHAPE.count]; i++) {
      const kind = heap[shape + SHAPE.properties + 2 * i] >>> 30;
      const isDeleted = heap[shape + SHAPE.properties + 2 * i + 1] === 0;
      const property = this.follow(object + OBJECT.properties) + 2 * i;
      if (isDeleted || kind === PROPERTY_KIND.lazy) continue;
      if (kind === PROPERTY_KIND.value) this.watchValue(property);
      else this.watch(property, 2);
    }
    this.watchContents(object);
  }

  /** Watches what an object holds besides its properties. */
  private watchContents(object: number): void {
    const { heap } = this;
    const flags = heap[object + HEADER.flags];
    const classId = flags >>> 16;
    const opaque = this.follow(object + OBJECT.opaque);
    if ((classId === CLASS.array || classId === CLASS.arguments) && flags & FAST_ARRAY_FLAG) {
      this.watch(object + OBJECT.length, 1);
      const elements = this.follow(object + OBJECT.elements);
      for (let i = 0; i < heap[object + OBJECT.length]; i++) this.watchValue(elements + 2 * i);
    } else if (CLASS.buffers.includes(classId)) {
      if (!this.ignoredBuffers.includes(heap[opaque + BUFFER.data]))
        this.watch(this.follow(opaque + BUFFER.data), Math.ceil(heap[opaque + BUFFER.byteLength] / 4));
    } else if (CLASS.maps.includes(classId)) {
      this.watch(opaque + MAP.records, MAP.count);
      for (const link of linksAfter(heap, opaque + MAP.records)) {
        this.watch(link, 2);
        this.watchValue(link - RECORD.link + RECORD.key);
        this.watchValue(link - RECORD.link + RECORD.value);
      }
    } else if (classId === CLASS.regExp) {
      this.watch(object + OBJECT.opaque, REGEXP_WORDS);
      for (let i = 0; i < REGEXP_WORDS; i++) heap[this.follow(object + OBJECT.opaque + i)]++;
    } else if (classId === CLASS.proxy) this.watch(opaque, PROXY_WORDS);
    else if (CLASS.iterators.includes(classId)) this.watch(opaque, ITERATOR_WORDS);
    else if (classId === CLASS.generator) this.hasGenerator = true;
  }
}
