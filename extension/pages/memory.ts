import type { DebugProtocol as Dap } from "@vscode/debugprotocol";
import * as vscode from "vscode";
import { ADDRESS_LIMIT } from "../../emulator/util/bits";
import { formatSize, hex } from "../../emulator/util/format";
import { InputError, messageOf } from "../../server/common/errors";
import { parseWord } from "../../server/common/parse-word";
import { type MemorySearch, parseHexBytes, type SearchProgress } from "../../server/views/memory-search";
import type { AddressRange } from "../../server/views/memory-window";
import { sendCustomRequest } from "../adapter";
import type { DebugSessionModel } from "../debug-session-model";
import type { Destination, MemoryAction, MemoryPage, Notice } from "../webview/memory/messages";
import { PagePanel } from "./page-panel";
import { resolveAddress } from "./resolve-address";

const MAX_COPIED_BYTES = 2 ** 20;

/** What `mpc509.showMemory` is given: an address, a row of the Variables view, or something else from a title bar. */
type ShowArgument = number | { readonly variable?: { readonly memoryReference?: string } } | null;

/** Carries out the page's actions. Their outcomes reach the page with its next content. */
class MemoryPageController {
  readonly panel: PagePanel<MemoryPage>;
  private query: MemoryPage["query"] = { ranges: [] };
  private destination: Destination = { id: 0 };
  private notice?: Notice;
  private lastId = 0;
  /** The search in progress. It ends when this is replaced. */
  private search?: MemorySearch;

  constructor(
    extensionUri: vscode.Uri,
    private readonly model: DebugSessionModel,
  ) {
    this.panel = new PagePanel<MemoryPage>(extensionUri, model, {
      name: "memory",
      title: "Memory",
      fetchContent: async (query) => {
        this.query = query;
        const window = await sendCustomRequest(model.requireSession(), "mpc509/memory", query);
        return { ...window, destination: this.destination, notice: this.notice };
      },
      onAction: (action) => this.perform(action).catch((error: unknown) => this.notify("error", messageOf(error))),
    });
  }

  /** Without an address, an open page stays where it is, and a new one starts where the last was sent, or at the stack. */
  show(argument?: ShowArgument, isCode?: unknown): Promise<void> {
    const start = typeof argument === "number" ? argument >>> 0 : parseWord(argument?.variable?.memoryReference ?? "");
    if (start !== undefined) this.destination = { id: ++this.lastId, start, isCode: isCode === true };
    this.notice = undefined;
    return this.panel.show(this.query);
  }

  private notify(severity: Notice["severity"], text: string): void {
    this.notice = { id: ++this.lastId, severity, text };
  }

  private async perform(action: MemoryAction): Promise<void> {
    this.notice = this.search = undefined;
    switch (action.type) {
      case "goTo": {
        const start = await resolveAddress(this.model, action.expression);
        this.destination = { id: ++this.lastId, start };
        return;
      }
      case "write":
        return this.write(action.address, action.bytes);
      case "paste":
        return this.write(action.address, [...(action.asText ? Buffer.from(action.text) : parseHexBytes(action.text))]);
      case "copy":
        return this.copy(action.range, action.asText);
      case "find":
        return this.find(action.search);
      case "stopFinding":
    }
  }

  private async write(address: number, bytes: number[]): Promise<void> {
    const { note } = await sendCustomRequest(this.model.requireSession(), "mpc509/editMemory", { address, bytes });
    if (note) this.notify("warning", note);
  }

  private async copy({ start, end }: AddressRange, asText: boolean): Promise<void> {
    if (end - start > MAX_COPIED_BYTES) throw new InputError(`Select ${formatSize(MAX_COPIED_BYTES)} at most to copy.`);
    const args = { memoryReference: hex(start), count: end - start };
    const { data = "" } = await this.model.sendRequest<NonNullable<Dap.ReadMemoryResponse["body"]>>("readMemory", args);
    const bytes = Buffer.from(data, "base64");
    if (bytes.length < end - start)
      throw new InputError(`Nothing responds at ${hex(start + bytes.length)}; nothing was copied.`);
    const digits = bytes.toString("hex").toUpperCase();
    await vscode.env.clipboard.writeText(asText ? bytes.toString() : digits.replace(/..\B/g, "$& "));
  }

  /** Searches to one end of the address space, and then once more from the other. */
  private async find(search: MemorySearch): Promise<void> {
    const session = this.model.requireSession();
    this.search = search;
    for (const [pass, origin] of [search.from, search.backward ? ADDRESS_LIMIT - 1 : 0].entries()) {
      for (let from: number | undefined = origin; from !== undefined;) {
        const { match, next }: SearchProgress = await sendCustomRequest(session, "mpc509/searchMemory", {
          ...search,
          from,
        });
        if (this.search !== search) return;
        if (match) {
          this.destination = { id: ++this.lastId, ...match };
          const wrapped = pass > 0 ? `, after going on from the ${search.backward ? "end" : "start"}` : "";
          return this.notify("info", `Found at ${hex(match.start)}${wrapped}.`);
        }
        from = next;
      }
    }
    this.notify("warning", `${search.text} is nowhere in mapped memory.`);
  }
}

export function registerMemoryPage(
  { extensionUri }: vscode.ExtensionContext,
  model: DebugSessionModel,
): vscode.Disposable[] {
  const controller = new MemoryPageController(extensionUri, model);
  return [controller.panel, vscode.commands.registerCommand("mpc509.showMemory", controller.show.bind(controller))];
}
