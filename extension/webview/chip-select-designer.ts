import { CHIP_ENABLE_PINS } from "../../emulator/spec/pin-groups";
import { type Field, withField } from "../../emulator/spec/register";
import { REGIONS } from "../../emulator/spec/registers/chip-selects";
import { hex } from "../../emulator/util/format";
import type { RegisterWrites } from "../../server/views/dry-run";
import { choice, element, labelled, send } from "./dom";

const CHOICES = {
  BSIZE: ["Size", 9],
  PS: ["Width", 2],
  ACKEN: ["Acknowledged by", 1],
  TADLY: ["Delay", 0],
  ITYPE: ["Interface", 0],
} as const;
const FLAGS = { WP: "Read-only", SUPV: "Supervisor only", DSP: "Data only", CI: "Not cached", SBLK: "Sub-block" };

const addressOf = (name: string): string =>
  hex(REGIONS.flatMap(({ base, options }) => [base, options]).find((register) => register.name === name)?.address ?? 0);

const LANGUAGES = {
  C: (name: string, value: string) => `*(volatile unsigned *)${addressOf(name)} = ${value}; /* ${name} */\n`,
  assembly: (name: string, value: string) =>
    [
      `lis     %r3, ${addressOf(name)}@ha`,
      `lis     %r4, ${value}@h`,
      `ori     %r4, %r4, ${value}@l`,
      `stw     %r4, ${addressOf(name)}@l(%r3)  /* ${name} */`,
    ]
      .map((line) => `        ${line}\n`)
      .join(""),
};

/** The form that works out one chip select's two registers. */
export function designer(onPreview: (writes?: RegisterWrites) => void): {
  form: HTMLElement;
  apply: HTMLButtonElement;
} {
  const fields: Record<string, Field> = REGIONS[0].options.fields;
  const pin = choice(
    CHIP_ENABLE_PINS.map((name, i) => [String(i), name]),
    "1",
  );
  const base = element("input", { value: "0x10000000", spellcheck: false });
  const selects = Object.entries(CHOICES).map(([name, [label, value]]) => {
    const named = Object.entries(fields[name].values ?? {}).filter(([, text]) => !text?.startsWith("reserved"));
    return { name, label, control: choice(named, String(value)) };
  });
  const boxes = Object.entries(FLAGS).map(([name, label]) => ({
    name,
    label,
    control: element("input", { type: "checkbox" }),
  }));
  const preview = element("input", { type: "checkbox" });
  const result = element("output", { className: "number" });

  function writes(): RegisterWrites | undefined {
    if (!/^0x[\da-f]{1,8}$/i.test(base.value.trim())) return undefined;
    const region = REGIONS[Number(pin.value)];
    const values = [
      ...selects.map(({ name, control }) => [name, control.value] as const),
      ...boxes.map(({ name, control }) => [name, control.checked] as const),
    ];
    const options = values.reduce((value, [name, each]) => withField(fields[name], value, Number(each)), 0);
    return { [region.base.name]: (Number(base.value) & ~0xfff) >>> 0, [region.options.name]: options >>> 0 };
  }
  const lines = (line: (name: string, value: string) => string): string =>
    Object.entries(writes() ?? {})
      .map(([name, value]) => line(name, hex(value)))
      .join("");
  const show = (): void => {
    result.textContent = lines((name, value) => `${name} = ${value}\n`) || "Give the base in hex, such as 0x10000000.";
    onPreview(preview.checked ? writes() : undefined);
  };
  const apply = element(
    "button",
    {
      onclick: () => {
        preview.checked = false;
        send<"map">({ action: { apply: writes() } });
        show();
      },
    },
    "Apply to the chip",
  );
  const copies = Object.entries(LANGUAGES).map(([name, line]) =>
    element(
      "button",
      { className: "secondary", onclick: () => send<"map">({ action: { copy: lines(line) } }) },
      `Copy as ${name}`,
    ),
  );
  const form = element(
    "div",
    {
      className: "form",
      oninput: ({ target }) => {
        preview.checked ||= target !== preview;
        show();
      },
    },
    labelled("Pin", pin),
    labelled("Base", base),
    ...selects.map(({ label, control }) => labelled(label, control)),
    element(
      "div",
      { className: "row" },
      ...[...boxes, { label: "Show in the map", control: preview }].map(({ label, control }) =>
        element("label", {}, control, label),
      ),
    ),
    result,
    element("div", { className: "row" }, apply, ...copies),
  );
  show();
  return { form, apply };
}
