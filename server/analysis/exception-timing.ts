import type { Machine } from "../../emulator/machine";
import type { Exception } from "../../emulator/spec/exceptions";

export interface Span {
  readonly cycles: number;
  readonly seconds: number;
}

export interface HandlerTimes {
  count: number;
  /** From a request to its vector. Only interrupts have one. */
  worstLatency?: Span;
  /** From the vector to the `rfi`, with any exception in between. */
  longest?: Span;
}

const MAX_NESTED = 100;

/** Measures each kind of exception from now on. */
export function timeHandlers({ debug, time }: Machine): ReadonlyMap<Exception, HandlerTimes> {
  const times = new Map<Exception, HandlerTimes>();
  const requests = new Map<Exception, Span>();
  const open: { entered: Span; own: HandlerTimes }[] = [];
  const now = (late = 0): Span => ({ cycles: time.cycles - late, seconds: time.seconds - late / time.hertz });
  const worse = (worst: Span | undefined, since: Span): Span => {
    const span = { cycles: time.cycles - since.cycles, seconds: time.seconds - since.seconds };
    return worst && worst.seconds >= span.seconds ? worst : span;
  };

  debug.onExceptionRequest(({ exception, asserted, lateness }) => {
    if (!asserted) requests.delete(exception);
    else if (!requests.has(exception)) requests.set(exception, now(lateness));
  });
  debug.onException(({ exception }) => {
    const own = times.get(exception) ?? { count: 0 };
    const request = requests.get(exception);
    times.set(exception, own);
    requests.delete(exception);
    own.count++;
    if (request) own.worstLatency = worse(own.worstLatency, request);
    if (open.push({ entered: now(), own }) > MAX_NESTED) open.shift();
  });
  debug.onExceptionReturn(() => {
    const handler = open.pop();
    if (handler) handler.own.longest = worse(handler.own.longest, handler.entered);
  });
  debug.onReset(() => {
    requests.clear();
    open.length = 0;
  });
  return times;
}
