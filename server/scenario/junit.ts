// Writes scenario results as JUnit XML, which CI servers read.
import XmlBuilder from "fast-xml-builder";
import type { ScenarioResult } from "./run";

/** XML 1.0 cannot hold these even when escaped: most control characters, lone surrogates, U+FFFE and U+FFFF. */
const FORBIDDEN_CHARACTERS = /[^\t\n\r -\ud7ff\ue000-\ufffd\u{10000}-\u{10ffff}]/gu;

// To the builder, `@_name` is an attribute, `#text` is an element's text, and undefined omits the element or attribute.
function testCaseElement({ path, name, status, message = "", line, hostSeconds, output }: ScenarioResult): object {
  const problem = { "@_message": message, "#text": message };
  return {
    "@_name": name,
    "@_classname": path,
    "@_file": path,
    "@_line": line,
    "@_time": hostSeconds.toFixed(3),
    failure: status === "failed" ? problem : undefined,
    error: status === "error" ? problem : undefined,
    "system-out": output,
  };
}

export function formatJunitXml(results: readonly ScenarioResult[]): string {
  const countWithStatus = (status: ScenarioResult["status"]): number =>
    results.filter((result) => result.status === status).length;
  const totals = {
    "@_name": "mpc509",
    "@_tests": results.length,
    "@_failures": countWithStatus("failed"),
    "@_errors": countWithStatus("error"),
    "@_time": results.reduce((sum, { hostSeconds }) => sum + hostSeconds, 0).toFixed(3),
  };
  // By default the builder would write an attribute whose value is "true" without a value, which is not XML.
  const builder = new XmlBuilder({ format: true, ignoreAttributes: false, suppressBooleanAttributes: false });
  const xml = builder.build({
    "?xml": { "@_version": "1.0", "@_encoding": "UTF-8" },
    testsuites: { ...totals, testsuite: { ...totals, testcase: results.map(testCaseElement) } },
  });
  // The builder escapes only markup. Firmware can print any byte, and a parser would turn a bare CR into a newline.
  return xml.replace(FORBIDDEN_CHARACTERS, "\ufffd").replaceAll("\r", "&#13;");
}
