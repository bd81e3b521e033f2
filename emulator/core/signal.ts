import type { State } from "./state";

/** An event emitter. Listeners are not part of the state, so restoring a snapshot neither changes nor calls them. */
export class Signal<Value = void> {
  /** Lets a hot path skip building a value that nobody would receive. */
  hasListeners = false;
  private listeners: readonly ((value: Value) => void)[] = [];

  /** Adds a listener, and returns a function that removes it. */
  listen(listener: (value: Value) => void): () => void {
    // The array is replaced rather than changed, so that listeners can come and go during `emit`.
    this.listeners = [...this.listeners, listener];
    this.hasListeners = true;
    return () => {
      this.listeners = this.listeners.filter((other) => other !== listener);
      this.hasListeners = this.listeners.length > 0;
    };
  }

  emit(value: Value): void {
    for (const listener of this.listeners) listener(value);
  }
}

/** A one-bit wire between modules. Its level is part of the state, and it emits each change of level. */
export class Line extends Signal<boolean> {
  private readonly level: Int32Array;

  constructor(state: State, name: string) {
    super();
    this.level = state.words(name);
  }

  get asserted(): boolean {
    return this.level[0] !== 0;
  }

  set(on: boolean): void {
    if (on === this.asserted) return;
    this.level[0] = Number(on);
    this.emit(on);
  }
}
