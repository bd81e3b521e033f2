// A partial demangler for the C++ names of CodeWarrior, Diab and GCC 2, which all follow cfront. A symbol is the plain
// name, two underscores, the class if there is one, and the parameter types: `send__Q22io4UartFc` is `io::Uart::send`.

// prettier-ignore
const OPERATORS = new Map(
  Object.entries({
    nw: " new", dl: " delete", nwa: " new[]", dla: " delete[]", as: "=", eq: "==", ne: "!=", lt: "<", gt: ">", le: "<=",
    ge: ">=", pl: "+", mi: "-", ml: "*", dv: "/", md: "%", apl: "+=", ami: "-=", amu: "*=", adv: "/=", amd: "%=",
    ls: "<<", rs: ">>", als: "<<=", ars: ">>=", ad: "&", or: "|", er: "^", aad: "&=", aor: "|=", aer: "^=", aa: "&&",
    oo: "||", nt: "!", co: "~", pp: "++", mm: "--", vc: "[]", cl: "()", rf: "->", rm: "->*", cm: ",",
  }),
);

const MAX_SYMBOL_LENGTH = 1024;

/** Reads `4Uart`, or `Q22io4Uart`: Q, the number of names, and each name after its length. */
export function readClassName(text: string): { names: string[]; rest: string } | undefined {
  const qualified = /^Q([1-9])_?/.exec(text);
  const names: string[] = [];
  let rest = text.slice(qualified?.[0].length);
  while (names.length < Number(qualified?.[1] ?? 1)) {
    const digits = /^[1-9]\d*(?=[A-Za-z_@])/.exec(rest)?.[0] ?? "";
    const end = digits.length + Number(digits);
    if (digits === "" || end > rest.length) return undefined;
    names.push(rest.slice(digits.length, end));
    rest = rest.slice(end);
  }
  return { names, rest };
}

/** Checking the types keeps a C name such as `log__Flush` from being taken for a mangled one. */
function isParameterList(text: string): boolean {
  for (let rest: string | undefined = text; rest !== "";) {
    // Modifiers, and then a basic type, a repeat of an earlier parameter, or else a class.
    const modifiers: string = /^(?:[PRCVUSFM_]|A\d+_)*/.exec(rest)?.[0] ?? "";
    const type: string = rest.slice(modifiers.length);
    const basic = /^(?:[vbcwsilxfdre]|T\d|N\d\d)/.exec(type)?.[0];
    // `void` stands alone, unless a modifier comes before it.
    if (basic === "v" && modifiers === "" && text !== "v") return false;
    rest = basic ? type.slice(basic.length) : readClassName(type)?.rest;
    if (rest === undefined) return false;
  }
  return text !== "";
}

/** The classes and namespaces that the text after the two underscores names. Undefined if it is not a signature. */
function readSignature(text: string): string[] | undefined {
  const owner = readClassName(text.replace(/^C(?=[Q\d])/, ""));
  if (!owner) return text.startsWith("F") && isParameterList(text.slice(1)) ? [] : undefined;
  const parameters = owner.rest.replace(/^[CVS]*F/, "");
  if (parameters !== owner.rest) return isParameterList(parameters) ? owner.names : undefined;
  // A static data member has no F, and nor has a method from GCC 2. Since `task__1ms` would fit that pattern too, the
  // class must look like one.
  const looksLikeClass = owner.names.length > 1 || /^[A-Z]\w*[a-z]/.test(owner.names[0]);
  return looksLikeClass && (parameters === "" || isParameterList(parameters)) ? owner.names : undefined;
}

function spellName(name: string, className = ""): string {
  const constructor = className.replace(/<.*/, "");
  if (constructor && name === "__ct") return constructor;
  if (constructor && name === "__dt") return `~${constructor}`;
  const operator = name.startsWith("__") ? OPERATORS.get(name.slice(2)) : undefined;
  return operator ? `operator${operator}` : name;
}

/** The qualified name without its parameters. Undefined for a symbol that is not mangled in this way. */
export function demangleCfront(symbol: string): string | undefined {
  if (symbol.length > MAX_SYMBOL_LENGTH) return undefined;
  // GCC 2 calls a constructor `__4Uart`, and a destructor `_._4Uart` or `_$_4Uart`.
  const special = /^_([.$]?)_([Q\d].*)/.exec(symbol);
  const classes = special && (special[1] ? readClassName(special[2])?.names : readSignature(special[2]));
  if (classes) return [...classes, spellName(special[1] ? "__dt" : "__ct", classes.at(-1))].join("::");
  // CodeWarrior's name for a function's static variable
  const local = /^@LOCAL@([^@]+)@([^@]+)/.exec(symbol);
  if (local) return `${demangleCfront(local[1]) ?? local[1]}::${local[2]}`;
  for (let at = symbol.indexOf("__", 1); at > 0; at = symbol.indexOf("__", at + 1)) {
    const owners = readSignature(symbol.slice(at + 2));
    if (owners) return [...owners, spellName(symbol.slice(0, at), owners.at(-1))].join("::");
  }
  return undefined;
}
