// A list of functions or of strings, with a filter. Only the rows in sight are drawn, so its length costs nothing.
import { html, nothing, type TemplateResult } from "lit";
import { hex } from "../../../emulator/util/format";

export interface Entry {
  readonly address: number;
  readonly text: string;
  readonly note?: string;
}

const ROW_PIXELS = 22;
/** More than the tallest list shows. */
const DRAWN_ROWS = 80;
const MAX_SHOWN_CHARACTERS = 300;

export class AddressList {
  private entries: readonly Entry[] = [];
  /** What the filter searches: each entry's address and text, in lower case. Made on first use. */
  private keys?: string[];
  private matches: readonly Entry[] = [];
  private filter = "";
  private selected = 0;
  private firstDrawn = 0;

  constructor(
    private readonly title: string,
    private readonly open: (address: number) => void,
    private readonly redraw: () => void,
  ) {}

  setEntries(entries: readonly Entry[]): void {
    this.entries = entries;
    this.keys = undefined;
    this.applyFilter();
  }

  render(remark: string): TemplateResult {
    const { title, entries, matches } = this;
    const total = entries.length.toLocaleString("en");
    const first = Math.max(0, Math.min(this.firstDrawn, matches.length - DRAWN_ROWS));
    return html`<section class="list">
      <header class="row">
        <h2>${title}</h2>
        <span class="faint" role="status">
          ${this.filter ? `${matches.length.toLocaleString("en")} of ${total}` : total}${entries.length ? remark : ""}
        </span>
        <vscode-textfield
          .label=${`Filter ${title.toLowerCase()}`}
          placeholder="Filter"
          @input=${(event: Event) => this.onFilter(event)}
          @keydown=${(event: KeyboardEvent) => /^(Arrow(Up|Down)|Enter)$/.test(event.key) && this.onKey(event)}
        ></vscode-textfield>
      </header>
      <div
        id=${title}
        role="listbox"
        tabindex="0"
        aria-label=${title}
        aria-activedescendant=${matches.length > 0 ? `${title}-${this.selected}` : nothing}
        @scroll=${() => this.onScroll()}
        @keydown=${(event: KeyboardEvent) => this.onKey(event)}
      >
        <div style="height: ${matches.length * ROW_PIXELS}px; padding-top: ${first * ROW_PIXELS}px">
          ${matches.slice(first, first + DRAWN_ROWS).map((entry, i) => this.renderRow(entry, first + i))}
        </div>
      </div>
    </section>`;
  }

  private get element(): HTMLElement | null {
    return document.getElementById(this.title);
  }

  private renderRow({ address, text, note }: Entry, index: number): TemplateResult {
    const shown = text.slice(0, MAX_SHOWN_CHARACTERS);
    const onClick = (): void => {
      this.select(index);
      this.open(address);
    };
    return html`<div
      id="${this.title}-${index}"
      role="option"
      aria-selected=${index === this.selected}
      aria-posinset=${index + 1}
      aria-setsize=${this.matches.length}
      style="height: ${ROW_PIXELS}px"
      @click=${onClick}
    >
      <span class="number faint">${hex(address)}</span>
      <span class="number text" title=${shown}>${shown}</span>
      <span class="faint">${note}</span>
    </div>`;
  }

  private applyFilter(): void {
    const { entries, filter } = this;
    const keys = filter && (this.keys ??= entries.map(({ address, text }) => `${hex(address)} ${text}`.toLowerCase()));
    this.matches = keys ? entries.filter((_, i) => keys[i].includes(filter)) : entries;
    this.selected = Math.max(0, Math.min(this.selected, this.matches.length - 1));
  }

  private onFilter({ currentTarget }: Event): void {
    this.filter = (currentTarget as HTMLInputElement).value.trim().toLowerCase();
    this.applyFilter();
    this.select(0);
  }

  private onScroll(): void {
    this.firstDrawn = Math.floor((this.element?.scrollTop ?? 0) / ROW_PIXELS);
    this.redraw();
  }

  private onKey(event: KeyboardEvent): void {
    const page = Math.floor((this.element?.clientHeight ?? 0) / ROW_PIXELS);
    const steps: Partial<Record<string, number>> = {
      ArrowUp: -1,
      ArrowDown: 1,
      PageUp: -page,
      PageDown: page,
      Home: -Infinity,
      End: Infinity,
    };
    const step = steps[event.key];
    if (step !== undefined) this.select(this.selected + step);
    else if (event.key === "Enter" && this.matches.length > 0) this.open(this.matches[this.selected].address);
    else return;
    event.preventDefault();
  }

  /** Selects the nearest row that exists, and scrolls it into sight. */
  private select(index: number): void {
    this.selected = Math.max(0, Math.min(index, this.matches.length - 1));
    const { element } = this;
    const top = this.selected * ROW_PIXELS;
    if (element)
      element.scrollTop = Math.min(top, Math.max(element.scrollTop, top + ROW_PIXELS - element.clientHeight));
    this.onScroll();
  }
}
