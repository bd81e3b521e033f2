/** The requests that the extension's views send to the adapter. None of them changes a run. */
export interface CustomRequests {
  /** Every register of the table, by name. */
  "mpc509/registers": { values: Record<string, number> };
}
