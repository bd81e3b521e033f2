// The JavaScript that runs in the sandbox before a script does. It builds the script's `socket` from `host`, the one
// function that leads out. The script could tamper with what this code uses, so the host checks all that it is sent.

/** The numbers of the prelude's own entry points. The script's callbacks are numbered after them. */
export const enum Entry {
  /** (module, options as JSON): calls the module's default export. */
  Create,
  /** (error): returns the error's text. */
  Describe,
  /** (error?): returns the error's stack, or else the current one. */
  Stack,
  /** (object): gives the object's lazy properties their values. */
  Settle,
}

/** Evaluates to a function that takes `host` and returns `dispatch(number, ...arguments)`. */
export const PRELUDE = String.raw`(host) => {
  "use strict";
  const { stringify, parse } = JSON;
  const { getOwnPropertyDescriptors } = Object;
  const settle = (object) => void getOwnPropertyDescriptors(object);
  settle(globalThis);
  // JSON would show a map as {} and NaN as null.
  const legible = (key, value) => {
    if (value instanceof Map || value instanceof Set || ArrayBuffer.isView(value)) return Array.from(value);
    return typeof value === "bigint" || (typeof value === "number" && !Number.isFinite(value)) ? String(value) : value;
  };
  const show = (value) => {
    if (typeof value !== "object" || value === null || value instanceof Error) return String(value);
    try {
      return stringify(value, legible);
    } catch {
      return String(value);
    }
  };
  const log = (...values) => void host("log", values.map(show).join(" "));
  const refuse = (message) => function () { host("refuse", message); };
  const noClock = refuse("a script has no Date: socket.seconds is the chip's time");
  globalThis.Date = Object.assign(noClock, { now: noClock, parse: noClock, UTC: noClock });
  Math.random = refuse("a script has no Math.random: keep a seed in socket.words, and compute from that");
  globalThis.setTimeout = globalThis.setInterval = refuse("a script has no timers of the host: use socket.timer");
  globalThis.console = { log, info: log, debug: log, warn: log, error: log };

  const arrays = [];
  const entries = [create, show, (error = new Error()) => error.stack, settle];
  const callback = (what, handler, self) => {
    if (typeof handler !== "function") throw new TypeError(what + " must be a function");
    host("callback", stringify([entries.length, what, handler.lineNumber ?? null]));
    return entries.push(handler.bind(self)) - 1;
  };
  const declare = (method, ...values) => host(method, stringify(values));
  const state = (method, Type) => (layout, name) => {
    const array = new Type(declare(method, layout, name));
    host("share", array);
    arrays.push(array);
    return array;
  };
  const socket = {
    get seconds() { return host("seconds"); },
    words: state("words", Int32Array),
    doubles: state("doubles", Float64Array),
    timer(handler, name) {
      const id = declare("timer", callback("a timer's handler", handler), name);
      return {
        after: (seconds) => void host(id, seconds),
        cancel: () => void host(id + 1),
        get pending() { return host(id + 2) === 1; },
      };
    },
    output(pin, name) {
      const id = declare("output", pin, name);
      return (drive) => void host(id, drive);
    },
    watch: (pin, listener) => void declare("watch", pin, callback("a pin's listener", listener)),
    namedInput(name, options, onChange) {
      const id = declare("namedInput", name, options, onChange === undefined ? null : callback("onChange", onChange));
      return () => host(id);
    },
    namedOutput(name, options = {}) {
      const id = declare("namedOutput", name, options);
      return (value) => void host(id, value);
    },
    register: (name, options) => void declare("register", name, options),
    log,
    warn: (message) => void host("warn", show(message)),
    fail: (message) => void host("refuse", show(message)),
  };
  function create(module, options) {
    if (typeof module.default !== "function")
      host("refuse", "its default export must be a function: export default function create(socket) { ... }");
    callback("create", module.default);
    const model = module.default(socket, parse(options));
    for (const name of ["read", "write", "peek", "reset"])
      if (model?.[name] !== undefined) callback(name, model[name], model);
    return model;
  }
  return (entry, ...values) => {
    const result = entries[entry](...values);
    if (result instanceof Promise) host("refuse", "a script cannot be async: use socket.timer to act later");
    return result;
  };
}`;
