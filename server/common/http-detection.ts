/** Servers skip empty lines before a request. The longest registered method has 17 characters. */
const METHOD = "[\\r\\n]{0,8}[\\w!#$%&'*+.^`|~-]{0,64}";
/** A target of this length is taken for HTTP without waiting for the version after it. */
const LONG_TARGET = 256;
const REQUEST_LINE = new RegExp(`^${METHOD} (\\S+ HTTP/|\\S{${LONG_TARGET}})`);
const PARTIAL_REQUEST_LINE = new RegExp(`^${METHOD}( \\S*( (H|HT|HTT|HTTP)?)?)?$`);
const TLS_HANDSHAKE = "\x16";

/**
 * Whether a connection's first bytes, as Latin-1, are HTTP or HTTPS; undefined while it takes more bytes to tell.
 * A WebSocket starts as one of the two.
 */
export function isHttp(start: string): boolean | undefined {
  if (start.startsWith(TLS_HANDSHAKE) || REQUEST_LINE.test(start)) return true;
  return PARTIAL_REQUEST_LINE.test(start) ? undefined : false;
}
