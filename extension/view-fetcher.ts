import { messageOf } from "../server/common/errors";

/** The content of a view, or else the message that says why there is none. */
export interface FetchResult<Content> {
  readonly content?: Content;
  readonly error?: string;
}

/** Awaits the requests of one view. Requests may overlap and finish out of order, so stale responses are dropped. */
export class ViewFetcher {
  private lastRequested = 0;
  private lastAnswered = 0;

  /** Never rejects. Resolves to undefined if a later request has already been answered. */
  async fetch<Content>(request: Promise<Content>): Promise<FetchResult<Content> | undefined> {
    const sequenceNumber = ++this.lastRequested;
    const result = await request.then(
      (content) => ({ content }),
      (error: unknown) => ({ error: messageOf(error) }),
    );
    if (sequenceNumber < this.lastAnswered) return undefined;
    this.lastAnswered = sequenceNumber;
    return result;
  }
}
