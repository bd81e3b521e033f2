import { messageOf } from "../server/common/errors";

/** What a view has to show: its content, or else why there is none. */
export interface Reading<Content> {
  readonly content?: Content;
  readonly error?: string;
}

/** Fetches for one view, whose requests may overlap and be answered out of order. */
export class Reader {
  private asked = 0;
  private answered = 0;

  /** Gives undefined if a later request has been answered first. */
  async read<Content>(request: Promise<Content>): Promise<Reading<Content> | undefined> {
    const serial = ++this.asked;
    const reading = await request.then(
      (content) => ({ content }),
      (error: unknown) => ({ error: messageOf(error) }),
    );
    if (serial < this.answered) return undefined;
    this.answered = serial;
    return reading;
  }
}
