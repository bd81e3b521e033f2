// The requests for the pages of a listing, which stand in for the source of code that has none.
import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import { InputError } from "../common/errors";
import type { Debugger } from "../debugger/debugger";
import { listingOf } from "../inspect/listing/live-listing";
import { type ListingLine, pageText } from "../listing/listing";
import { parsePagePath } from "../listing/pages";
import type { ClientFormat } from "./client-format";

export interface ListingRequests {
  /** A page as memory has it now. `page` is its first address. `mpc509/listingChanged` says when to ask again. */
  "mpc509/listingPage": (args: { page: number }) => { lines: ListingLine[] };
  /** Reads the program's names file again. */
  "mpc509/reloadNames": () => void;
}

export function listingHandlers(backend: Debugger, clientFormat: ClientFormat, onNamesChanged: () => void) {
  return {
    source({ source, sourceReference }: Dap.SourceArguments): Dap.SourceResponse["body"] {
      const parsed = parsePagePath(clientFormat.fromClientSource({ sourceReference, ...source }));
      if (!parsed)
        throw new InputError("This source file is not on this machine. Map its folder with sourceMap in launch.json.");
      return { content: pageText(listingOf(backend.target).list(parsed.page)) };
    },
    "mpc509/listingPage": ({ page }: { page: number }) => ({ lines: listingOf(backend.target).list(page) }),
    "mpc509/reloadNames"(): void {
      listingOf(backend.target).reloadNames();
      backend.breakpoints.resolveFunctions();
      onNamesChanged();
    },
  };
}
