// Figures and names as people read them.

export const KMH = 1 / 3.6;

const WORD = "[\\u0590-\\u08ff\\ufb1d-\\ufdff\\ufe70-\\ufefc]+";
const WORDS = `${WORD}(?:[ \\u200c0-9/-]+${WORD})*`;
// A number belongs to a name only where it cannot belong to the sentence around it.
const [NUMBER_BEFORE, NUMBER_AFTER] = ["(?:(?<![^–])[0-9]+ )?", "(?: ?[0-9]+(?=$| ?–|[),]|[.:](?![0-9])))?"];
/** Splits a text so that its Persian names are at the odd indices. */
export const RIGHT_TO_LEFT_RUN = new RegExp(`(${NUMBER_BEFORE}${WORDS}(?: ?\\(${WORDS}\\))?${NUMBER_AFTER})`, "g");

/** Keeps a Persian name from pulling its neighbours into its own direction, where there is no markup to do so. */
export function isolated(text) {
  return text.replace(RIGHT_TO_LEFT_RUN, "\u2067$1\u2069");
}

export function clock(time_s, withSeconds = false) {
  const whole = Math.floor(Math.abs(time_s));
  const parts = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60, whole % 60].slice(0, withSeconds ? 3 : 2);
  return (time_s < 0 ? "−" : "") + parts.map((part) => String(part).padStart(2, "0")).join(":");
}

export function duration(seconds) {
  return seconds < 59.5 ? `${Math.round(seconds)} s` : `${Math.round(seconds / 60)} min`;
}

export function distance(metres) {
  return metres < 999.5 ? `${Math.max(Math.round(metres), 0)} m` : `${(metres / 1000).toFixed(1)} km`;
}

/** Of a restriction or a closure. */
export function period({ from_s, until_s }) {
  return `${from_s === null ? "" : ` from ${clock(from_s)}`} until ${until_s === null ? "lifted" : clock(until_s)}`;
}

/** A track's turnout speed, and its length if that is less than the station's. */
export function trackFacts({ limit_ms, length_m }, station) {
  return [
    limit_ms && `${Math.round(limit_ms / KMH)} km/h`,
    length_m < station.track_length_m && `${Math.round(length_m)} m`,
  ].filter(Boolean);
}

export function whole(number) {
  return (Math.round(number) || 0).toLocaleString("en");
}

export function sentence(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
