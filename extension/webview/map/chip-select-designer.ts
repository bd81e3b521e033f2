// The "Design a chip select" form of the Memory Map page. It shows the present base and option registers of one chip
// select. An edit starts a draft, which the map previews, and which can be applied to the chip or copied as source code.
import "@vscode-elements/elements/dist/vscode-button/index.js";
import "@vscode-elements/elements/dist/vscode-checkbox/index.js";
import "@vscode-elements/elements/dist/vscode-option/index.js";
import "@vscode-elements/elements/dist/vscode-single-select/index.js";
import "@vscode-elements/elements/dist/vscode-textfield/index.js";
import { html, nothing, type TemplateResult } from "lit";
import { live } from "lit/directives/live.js";
import { accessTimeProblem } from "../../../emulator/siu/access-time";
import { CHIP_ENABLE_PINS } from "../../../emulator/spec/pin-groups";
import { type Field, fieldOf, withField } from "../../../emulator/spec/register";
import { REGIONS } from "../../../emulator/spec/registers/chip-selects";
import { hex } from "../../../emulator/util/format";
import type { RegisterWrites } from "../../../server/views/dry-run";
import { renderFinding } from "./areas";
import { conditionsOf, renderTiming } from "./design-timing";
import type { MapPage, SendAction } from "./messages";
import { formatWrites, LANGUAGES } from "./source-code";

/** Every region's option register has these fields in the same bits. */
const FIELDS: Record<string, Field> = REGIONS[0].options.fields;
const DROPDOWN_LABELS = {
  PCON: "Function",
  BSIZE: "Size",
  PS: "Width",
  ITYPE: "Interface",
  ACKEN: "Acknowledged by",
  TADLY: "Delay",
};
const CHECKBOX_LABELS = {
  WP: "Read-only",
  SUPV: "Supervisor only",
  DSP: "Data only",
  CI: "Not cached",
  SBLK: "Sub-block",
};
/** A base address is a multiple of 4 KB, the smallest block size. */
const BASE_PATTERN = /^0x(0{1,8}|[\da-f]{1,5}000)$/i;

interface Design {
  /** As typed, so it may be invalid. */
  readonly base: string;
  readonly options: number;
}

const controlOf = ({ target }: Event): HTMLInputElement => target as HTMLInputElement;

/** The name of each value of a field, in order from 0. */
const valueNames = ({ first, last, values }: Field): string[] =>
  Array.from({ length: 2 ** (last - first + 1) }, (_, value) => values?.[value] ?? `reserved: ${value}`);

function renderDropdown(label: string, names: readonly string[], value: number, choose: (value: number) => void) {
  return html`
    <div class="field">
      <span aria-hidden="true">${label}</span>
      <vscode-single-select
        label=${label}
        .value=${live(String(value))}
        @change=${(event: Event) => choose(Number(controlOf(event).value))}
      >
        ${names.map((name, i) => html`<vscode-option value=${i}>${name}</vscode-option>`)}
      </vscode-single-select>
    </div>
  `;
}

export class ChipSelectDesigner {
  /** The chosen pin's index in `CHIP_ENABLE_PINS`. */
  private region = 0;
  /** Undefined until the user edits something. Until then, the form follows the chip's registers. */
  private draft?: Design;

  constructor(
    /** Called after each change, with the writes to show in the map, or with undefined for none. */
    private readonly onChange: (writes?: RegisterWrites) => void,
    private readonly send: SendAction,
  ) {}

  render({ map, isDebugging }: MapPage["content"]): TemplateResult {
    const present = map.regions[this.region];
    const design = this.draft ?? { base: hex(present.base), options: present.options };
    const writes = this.writesOf(design);
    const setField = (name: string, value: number): void =>
      this.setDraft({ ...design, options: withField(FIELDS[name], design.options, value) >>> 0 });
    const choosePin = (region: number): void => {
      this.region = region;
      this.setDraft(undefined);
    };
    const apply = (): void => {
      this.send({ applyWrites: writes });
      this.setDraft(undefined);
    };
    const conditions = conditionsOf(map, this.region, design.options);
    const tooSlow = conditions && accessTimeProblem(conditions);
    // The map may be scrolled out of sight, so its warnings about a draft are repeated here.
    const mapWarnings = this.draft ? [map, ...map.areas].flatMap(({ problems }) => problems) : [];
    const warnings = [...new Set([...(tooSlow ? [tooSlow.message] : []), ...mapWarnings])];
    return html`
      <div class="fields">
        ${renderDropdown("Pin", CHIP_ENABLE_PINS, this.region, choosePin)}
        <div class="field">
          <span aria-hidden="true">Base</span>
          <vscode-textfield
            .label=${"Base"}
            .value=${design.base}
            ?invalid=${!writes}
            @input=${(event: Event) => this.setDraft({ ...design, base: controlOf(event).value })}
          ></vscode-textfield>
        </div>
        ${Object.entries(DROPDOWN_LABELS).map(([name, label]) =>
          renderDropdown(label, valueNames(FIELDS[name]), fieldOf(FIELDS[name], design.options), (value) =>
            setField(name, value),
          ),
        )}
      </div>
      <div class="row">
        ${Object.entries(CHECKBOX_LABELS).map(
          ([name, label]) => html`
            <vscode-checkbox
              label=${label}
              .checked=${fieldOf(FIELDS[name], design.options) === 1}
              @change=${(event: Event) => setField(name, Number(controlOf(event).checked))}
            ></vscode-checkbox>
          `,
        )}
      </div>
      <div class="result" role="status">
        ${
          writes
            ? html`<div class="row number">
                ${Object.entries(writes).map(([name, value]) => html`<span>${`${name} = ${hex(value)}`}</span>`)}
              </div>`
            : renderFinding({
                severity: "warning",
                message: "Give the base in hex, as a multiple of 4 KB: 0x10000000.",
              })
        }
        ${warnings.map((message) => renderFinding({ severity: "warning", message }))}
      </div>
      <div class="row">
        <vscode-button ?disabled=${!isDebugging || !writes || !this.draft} @click=${apply}
          >Apply to the chip</vscode-button
        >
        ${LANGUAGES.map(
          (language) => html`
            <vscode-button
              secondary
              ?disabled=${!writes}
              @click=${() => this.send({ copyText: writes && formatWrites(writes, language) })}
              >Copy as ${language}</vscode-button
            >
          `,
        )}
        ${
          this.draft
            ? html`<vscode-button secondary @click=${() => this.setDraft(undefined)}>Discard</vscode-button>`
            : nothing
        }
      </div>
      ${renderTiming(conditions)}
    `;
  }

  private setDraft(draft: Design | undefined): void {
    this.draft = draft;
    this.onChange(draft && this.writesOf(draft));
  }

  /** The values of the two registers, or undefined if the base address is not valid. */
  private writesOf({ base, options }: Design): RegisterWrites | undefined {
    if (!BASE_PATTERN.test(base.trim())) return undefined;
    const region = REGIONS[this.region];
    return { [region.base.name]: Number(base), [region.options.name]: options };
  }
}
