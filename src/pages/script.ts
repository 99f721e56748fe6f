const FETCHING =
  /\b(?:fetch|import|importScripts|sendBeacon|ajax|getJSON|getScript)\s{0,9}\(|\bXMLHttpRequest\b|\bnew (?:Image|Audio|Worker|EventSource)\b|\.src\s{0,9}=(?!=)|\b(?:from|import)\s{0,9}["']\.{0,2}\/|\bserviceWorker\.register\b/;

/** Whether a script names one of the usual ways to fetch. Only a browser can tell whether it does, and what. */
export const mayLoadMore = (code: string): boolean => FETCHING.test(code);

const QUOTED_PLAYLIST = /["'`]([^"'`\s]{1,500}\.m3u8(?:\?[^"'`\s]{0,500})?)["'`]/g;

/** Players such as hls.js are given their playlist by a script, and no link leads to it. */
export const playlistsIn = (code: string): string[] =>
  code.includes('.m3u8')
    ? Array.from(code.matchAll(QUOTED_PLAYLIST), ([, address]) => address.replaceAll('\\/', '/'))
    : [];
