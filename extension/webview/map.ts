import { hex, sizeText } from "../../emulator/util/format";
import type { Answer } from "../../server/views/dry-run";
import type { Area } from "../../server/views/memory-map";
import { designer } from "./chip-select-designer";
import { element, redraw, send, tableRow } from "./dom";
import type { Pages, Update } from "./messages";

const KINDS = { load: "Read", store: "Write", fetch: "Fetch" };

const problem = (text: string): HTMLElement => element("div", { className: "problem" }, `⚠ ${text}`);

function link(className: string, text: string, open: number, isCode = false): HTMLElement {
  return element(
    "button",
    {
      className: `link ${className}`,
      title: `Show ${hex(open)}`,
      onclick: () => send<"map">({ action: { open, isCode } }),
    },
    text,
  );
}

function drawArea({ start, size, kind, title, details, sections, markers, problems, fullness }: Area): HTMLElement {
  const body = element(
    "div",
    { className: `area ${kind}` },
    element(
      "div",
      { className: "row" },
      kind === "gap" ? title : link("title", title, start),
      kind !== "gap" && element("span", { className: "faint" }, sizeText(size)),
      ...markers.map(({ name, address }) => link("marker", name, address, name !== "SP")),
    ),
    element("div", { className: "faint" }, details),
    element("div", { className: "row" }, ...sections.map(({ name, address }) => link("", name, address))),
    fullness !== undefined &&
      element(
        "div",
        { className: "row faint" },
        element("progress", { value: fullness, ariaLabel: "How full" }),
        `${Math.ceil(100 * fullness)}% full`,
      ),
    ...problems.map(problem),
  );
  // By the logarithm of its size, so that 4 KB and 2 GB can share a page.
  if (kind !== "gap") body.style.minHeight = `${4 * Math.max(0, Math.log2(size) - 7)}px`;
  return element("div", { className: "stretch" }, element("span", { className: "number faint" }, hex(start)), body);
}

function drawAnswer({ kind, user, succeeds, text }: Answer): HTMLElement {
  return tableRow(`${KINDS[kind]}, ${user ? "user" : "supervisor"}`, succeeds ? text : problem(text));
}

export function mapPage(): (update: Update<"map">) => void {
  const query: Pages["map"]["query"] = {};
  const ask = (change: Pages["map"]["query"]): void => send<"map">({ query: Object.assign(query, change) });
  const [heading, areas, pins, answers] = [
    element("h2"),
    element("div"),
    element("table"),
    element("table", { className: "answers" }),
  ];
  const probe = element("input", {
    placeholder: "An address or an expression",
    ariaLabel: "Address",
    spellcheck: false,
  });
  probe.onchange = () => ask({ probe: probe.value.trim() });
  const { form, apply } = designer((writes) => ask({ writes }));
  const section = (title: string, ...content: Node[]): HTMLElement =>
    element("section", {}, element("h2", {}, title), ...content);
  document.body.append(
    element(
      "main",
      {},
      element("section", {}, heading, areas),
      element(
        "div",
        {},
        section("What happens at this address?", probe, answers),
        section("Design a chip select", form),
        section("Chip-select pins", pins),
      ),
    ),
  );
  return ({ query: { writes }, content, error = "" }) => {
    apply.disabled = !content?.isLive;
    if (!content) {
      heading.textContent = "No map";
      for (const table of [pins, answers]) redraw(table);
      return redraw(areas, problem(error));
    }
    const { map, isLive } = content;
    heading.textContent = isLive
      ? `The map ${writes ? "with your design" : "now"}`
      : `The map at reset${writes ? ", with your design" : ""} (not debugging)`;
    redraw(areas, ...map.areas.map(drawArea), ...map.problems.map(problem));
    redraw(pins, ...map.pins.map(({ name, role }) => tableRow(name, role)));
    redraw(
      answers,
      ...(typeof content.answers === "string" ? [tableRow(problem(content.answers))] : content.answers.map(drawAnswer)),
    );
  };
}
