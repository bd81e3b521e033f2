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

/** A browser asks with OPTIONS before it uses any method but the first three. The rest are for other web clients. */
const STREAM_REQUEST_STARTS = ["GET", "HEAD", "POST", "OPTIONS", "PUT", "DELETE", "PATCH"].map((name) => `${name} /`);
const STREAM_REQUEST = new RegExp(`^[A-Z]+ /([!-~]* HTTP/|[!-~]{${LONG_TARGET_LENGTH}})`);
const PARTIAL_STREAM_REQUEST = /^[A-Z]+ \/[!-~]*( (H|HT|HTT|HTTP)?)?$/;
/** A TLS record starts with its type, a version 3.x and two bytes of length. The first message is a ClientHello. */
const TLS_START = `${TLS_HANDSHAKE}\x03`;
const TLS_HEADER_LENGTH = 5;
const CLIENT_HELLO = "\x01";

/**
 * Like `isHttp`, for a stream in which any bytes are valid, so that as little as possible may be refused or delayed.
 * "suspect" is an unfinished request line. "ambiguous" is a few bytes that could start anything.
 */
export function classifyStream(start: string): "web" | "suspect" | "ambiguous" | "other" {
  if (STREAM_REQUEST.test(start)) return "web";
  if (start.startsWith(TLS_START)) {
    if (start.length <= TLS_HEADER_LENGTH) return "ambiguous";
    return start[TLS_HEADER_LENGTH] === CLIENT_HELLO ? "web" : "other";
  }
  if (PARTIAL_STREAM_REQUEST.test(start)) return "suspect";
  return [...STREAM_REQUEST_STARTS, TLS_START].some((each) => each.startsWith(start)) ? "ambiguous" : "other";
}
