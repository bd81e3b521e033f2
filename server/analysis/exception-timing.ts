import type { Machine } from "../../emulator/machine";
import type { Exception } from "../../emulator/spec/exceptions";

/** A point or a length of chip time. It has both units because firmware can change the clock frequency. */
export interface ChipTime {
  readonly cycles: number;
  readonly seconds: number;
}

/** The worst cases seen for one kind of exception. These keys are written to the profile. */
export interface ExceptionTiming {
  count: number;
  /** From the interrupt request to the vector. Undefined for an exception that an instruction causes. */
  worstLatency?: ChipTime;
  /** From the vector to the handler's `rfi`, including any nested exceptions. */
  longest?: ChipTime;
}

/** Handlers that never return are dropped beyond this depth. */
const MAX_NESTED_HANDLERS = 100;

/** Measures each kind of exception from now on. The returned map is updated as the machine runs. */
export function measureExceptions({ debug, time }: Machine): ReadonlyMap<Exception, ExceptionTiming> {
  const timings = new Map<Exception, ExceptionTiming>();
  /** When each pending interrupt was first requested. */
  const requestTimes = new Map<Exception, ChipTime>();
  const activeHandlers: { entryTime: ChipTime; timing: ExceptionTiming }[] = [];

  const cyclesAgo = (cycles: number): ChipTime => ({
    cycles: time.cycles - cycles,
    seconds: time.seconds - cycles / time.hertz,
  });
  /** Returns the longer of `worst` and the time that has passed since `start`. */
  const updateWorst = (worst: ChipTime | undefined, start: ChipTime): ChipTime => {
    const elapsed = { cycles: time.cycles - start.cycles, seconds: time.seconds - start.seconds };
    return worst && worst.seconds >= elapsed.seconds ? worst : elapsed;
  };

  debug.onExceptionRequest(({ exception, asserted, lateness }) => {
    if (!asserted) requestTimes.delete(exception);
    else if (!requestTimes.has(exception)) requestTimes.set(exception, cyclesAgo(lateness));
  });
  debug.onException(({ exception }) => {
    const timing = timings.get(exception) ?? { count: 0 };
    timings.set(exception, timing);
    timing.count++;
    const requestTime = requestTimes.get(exception);
    requestTimes.delete(exception);
    if (requestTime) timing.worstLatency = updateWorst(timing.worstLatency, requestTime);
    activeHandlers.push({ entryTime: cyclesAgo(0), timing });
    if (activeHandlers.length > MAX_NESTED_HANDLERS) activeHandlers.shift();
  });
  debug.onExceptionReturn(() => {
    const handler = activeHandlers.pop();
    if (handler) handler.timing.longest = updateWorst(handler.timing.longest, handler.entryTime);
  });
  debug.onReset(() => {
    requestTimes.clear();
    activeHandlers.length = 0;
  });
  return timings;
}
