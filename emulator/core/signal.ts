import type { State } from "./state";

/** Tells listeners that something has happened. Who listens is wiring, and no part of a snapshot. */
export class Signal<Value = void> {
  /** Someone listens. */
  hasListeners = false;
  private listeners: readonly ((value: Value) => void)[] = [];

  /** Gives the function that ends the subscription. */
  listen(listener: (value: Value) => void): () => void {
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

/** A wire between modules. Its level is state, and its listeners hear of each change. */
export class Line extends Signal<boolean> {
  private readonly level: Int32Array;

  constructor(state: State, name: string) {
    super();
    this.level = state.words(name);
  }

  get on(): boolean {
    return this.level[0] !== 0;
  }

  set(on: boolean): void {
    if (on === this.on) return;
    this.level[0] = Number(on);
    this.emit(on);
  }
}
