// Turns Markdown into plain text, for a client that takes only that.

/** Handles the Markdown that this server writes: code blocks and spans, bold text, tables and escapes. */
export function markdownToText(markdown: string): string {
  let isInCode = false;
  const lines = markdown.split("\n").flatMap((line) => {
    const isFence = line.startsWith("```");
    if (isFence) isInCode = !isInCode;
    else if (isInCode) return [line];
    if (isFence || /^\|[ :|-]+\|$/.test(line)) return [];
    const cells = line.startsWith("| ") ? line.slice(2, -2).split(" | ") : [line];
    return [cells.join("\t").replace(/\\([^\w\s]|_)|`([^`]*)`|\*\*/g, "$1$2")];
  });
  return lines.join("\n");
}
