import { Reader } from "../reader";
import { type DebugSections, FORM_IMPLICIT_CONST, nextUnit, readForm } from "./forms";

const AT_STMT_LIST = 0x10;
const AT_LANGUAGE = 0x13;
const AT_COMP_DIR = 0x1b;
const LANG_ASSEMBLER = 0x8001;
const UT_COMPILE = 1;
const UT_SKELETON = 4;

export interface CompileUnit {
  readonly directory: string;
  readonly isAssembly: boolean;
}

/** What the line tables need from each compilation unit, by the offset of its table. */
export function readCompileUnits(sections: DebugSections): Map<number, CompileUnit> {
  const units = new Map<number, CompileUnit>();
  for (const section = new Reader(sections.info, ".debug_info"); !section.done;) {
    const { unit, version } = nextUnit(section);
    const type = version >= 5 ? unit.take(2)[0] : UT_COMPILE;
    if (type !== UT_COMPILE && type !== UT_SKELETON) continue;
    const abbreviations = new Reader(sections.abbrev, ".debug_abbrev", unit.u32());
    unit.take(version < 5 ? 1 : type === UT_SKELETON ? 8 : 0);

    const attributes = new Map(
      layoutOf(abbreviations, unit.uleb()).map(([name, form]) => [name, readForm(unit, form, sections)]),
    );
    const [table, directory] = [attributes.get(AT_STMT_LIST), attributes.get(AT_COMP_DIR)];
    if (typeof table !== "number") continue;
    units.set(table, {
      directory: typeof directory === "string" ? directory : "",
      isAssembly: attributes.get(AT_LANGUAGE) === LANG_ASSEMBLER,
    });
  }
  return units;
}

/** The attributes and forms of one abbreviation. */
function layoutOf(abbreviations: Reader, wanted: number): [number, number][] {
  for (let code = abbreviations.uleb(); code !== 0; code = abbreviations.uleb()) {
    abbreviations.uleb(); // tag
    abbreviations.u8(); // whether it has children
    const layout: [number, number][] = [];
    for (;;) {
      const [name, form] = [abbreviations.uleb(), abbreviations.uleb()];
      if (name === 0 && form === 0) break;
      if (form === FORM_IMPLICIT_CONST) abbreviations.sleb();
      layout.push([name, form]);
    }
    if (code === wanted) return layout;
  }
  return [];
}
