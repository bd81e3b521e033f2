// Recognises HTTP from a connection's first bytes, so that loopback.ts can turn browsers away. An HTTP request starts
// with the line "METHOD TARGET HTTP/VERSION".

/** A method, after the empty lines that servers tolerate. The longest registered method has 17 characters. */
const METHOD = "[\\r\\n]{0,8}[\\w!#$%&'*+.^`|~-]{0,64}";
/** After a request target of this length, the connection is taken for HTTP without waiting for the version. */
const LONG_TARGET_LENGTH = 256;
const REQUEST_LINE = new RegExp(`^${METHOD} (\\S+ HTTP/|\\S{${LONG_TARGET_LENGTH}})`);
/** Matches any text that further bytes could turn into a request line. */
const PARTIAL_REQUEST_LINE = new RegExp(`^${METHOD}( \\S*( (H|HT|HTT|HTTP)?)?)?$`);
/** The content type of a TLS handshake record, which is the first byte of an HTTPS connection. */
const TLS_HANDSHAKE = "\x16";

/**
 * Whether a connection's first bytes, as Latin-1, are HTTP or HTTPS; undefined if more bytes are needed to tell.
 * This covers WebSockets too, which start as HTTP or HTTPS.
 */
export function isHttp(start: string): boolean | undefined {
  if (start.startsWith(TLS_HANDSHAKE) || REQUEST_LINE.test(start)) return true;
  return PARTIAL_REQUEST_LINE.test(start) ? undefined : false;
}
