// The Memory Map view in the sidebar.
import { formatSize, hex } from "../../emulator/util/format";
import type { Area, MemoryMap } from "./memory-map";
import { joinParts, problemRow, type Row } from "./row";

const AREA_ICONS: Record<Area["kind"], string> = {
  internal: "chip",
  ram: "database",
  rom: "archive",
  device: "plug",
  mirror: "mirror",
  gap: "dash",
};
const CODE_SECTION_NAME = /^\.(text|vectors|init)/;

function areaRow({ start, size, kind, title, details, sections, markers, problems, fullness }: Area): Row {
  const description = joinParts(
    hex(start),
    formatSize(size),
    details,
    fullness !== undefined && `${Math.ceil(100 * fullness)}% full`,
  );
  return {
    id: hex(start),
    label: title,
    description,
    tooltip: [`${title}\n${description}`, ...problems].join("\n"),
    ...(problems.length > 0 ? { icon: "warning", colour: "list.warningForeground" } : { icon: AREA_ICONS[kind] }),
    address: kind === "gap" ? undefined : start,
    children: [
      ...problems.map(problemRow),
      ...markers.map(({ name, address }) => ({
        label: name,
        description: hex(address),
        icon: "arrow-right",
        address,
        isCode: name !== "SP",
      })),
      ...sections.map(({ name, address, size }, i) => ({
        // The names of sections need not be unique.
        id: `section ${i}`,
        label: name,
        description: joinParts(hex(address), formatSize(size)),
        icon: "symbol-namespace",
        address,
        isCode: CODE_SECTION_NAME.test(name),
      })),
    ],
  };
}

/** Lists the areas, then the other problems, then the chip-select pins. A gap is listed only if it has a problem. */
export function memoryMapRows({ areas, pins, problems }: MemoryMap): Row[] {
  return [
    ...areas.filter(({ kind, problems }) => kind !== "gap" || problems.length > 0).map(areaRow),
    ...problems.map(problemRow),
    {
      label: "Pins",
      icon: "circuit-board",
      children: pins.map(({ name, role }) => ({ label: name, description: role, tooltip: role })),
    },
  ];
}
