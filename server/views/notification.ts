/** Breaks up Markdown links. A VS Code notification would turn `[name](target)` in a user's text into a live link. */
export const escapeMarkdownLinks = (text: string): string => text.replaceAll("](", "] (");
