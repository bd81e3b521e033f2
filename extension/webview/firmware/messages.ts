import type { FirmwareDescription } from "../../../server/dump/describe";
import type { Triage } from "../../../server/launch/triage";

export interface FirmwarePage {
  query: object;
  content: {
    name: string;
    /** Missing until the file has been examined. */
    finding?:
      { kind: "firmware"; firmware: FirmwareDescription; warnings: string[] } | Extract<Triage, { reason: string }>;
  };
  /** A number is an address to show in the listing. */
  action: number | "debug" | "changeAddress" | "saveBoard" | "repair" | "openAsText" | "openWith";
}
