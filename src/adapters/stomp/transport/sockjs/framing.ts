// SockJS frames: `o` opens, `h` is a heartbeat, `a[...]` holds messages, and `c[code,reason]` closes.

/** JSON allows these characters in a string, but SockJS has them escaped, because some browsers drop or change them. */
const FRAGILE_CHARACTERS = /[\u200c-\u200f\u2028-\u202f\u2060-\u206f\ufff0-\uffff]/g;

/** Encodes text as the JSON string that a SockJS frame holds. */
export function quote(text: string): string {
  return JSON.stringify(text).replace(FRAGILE_CHARACTERS, (char) => `\\u${char.charCodeAt(0).toString(16)}`);
}

/** The answer to a request for frames while another such request is open. */
export const ANOTHER_CONNECTION_FRAME = closeFrame(2010, 'Another connection still open');

export function closeFrame(code: number, reason: string): string {
  return `c[${code},${quote(reason)}]`;
}
