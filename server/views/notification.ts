/** Keeps text plain in a VS Code notification, which would make a link of `[name](target)`. */
export const withoutLinks = (text: string): string => text.replaceAll("](", "] (");
