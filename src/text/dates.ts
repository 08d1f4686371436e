// Dates as sitemaps, feeds and headers spell them. `Date.parse` will not do: it reads a time with no zone by the
// machine's own, takes "page 1" for a date, and turns 30 February into March.

/** A date names a stretch of time, which is a whole day if it has no time of day. Both ends are in epoch milliseconds. */
export interface Period {
  readonly start: number;
  /** The first moment after it. */
  readonly end: number;
}

/** How far the clocks of two machines are taken to disagree at most. */
export const CLOCK_TOLERANCE_MS = 60_000;

type Day = readonly [year: number, month?: number, day?: number];

const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];
/** Hours from UTC: the zones of RFC 822, and the European ones that have one meaning. */
const ZONES = "z 0,ut 0,utc 0,gmt 0,est -5,edt -4,cst -6,cdt -5,mst -7,mdt -6,pst -8,pdt -7,cet 1,cest 2,eet 2,eest 3";
const MAX_LENGTH = 100;

/** What nearly every file has, and `Date.parse` reads the same everywhere. Any month has a 28th. */
const USUAL = /^[12]\d{3}-\d\d-(?:[01]\d|2[0-8])(?:T\d\d:\d\d:\d\d(?:\.\d{3})?(?:Z|[+-]\d\d:\d\d))?$/;
const USUAL_IN_HTTP = /^[A-Z][a-z]{2}, (?:[01]\d|2[0-8]) [A-Z][a-z]{2} [12]\d{3} \d\d:\d\d:\d\d GMT$/;
const TIME = /(?:t|,? (?:at )?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(?:([ap])m\b)? ?(.*)$/;
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:t?(\d\d)(\d\d)(\d\d)(.*))?$/;
const ZONE = /^([a-z]*) ?(?:([+-])(\d\d?):?(\d\d)?)?$/;
const DAY_MS = 86_400_000;

/** Minutes from UTC; NaN if it is no zone. A time with none is taken to be in UTC. */
function zoneMinutes(text: string): number {
  const [, name, sign, hours, minutes = 0] = ZONE.exec(text) ?? [];
  if (name === undefined || Number(hours) > 23 || Number(minutes) > 59) return Number.NaN;
  if (sign) return (sign === "-" ? -1 : 1) * (Number(hours) * 60 + Number(minutes));
  return name === "" ? 0 : 60 * Number(new RegExp(`(?:^|,)${name} (-?\\d)`).exec(ZONES)?.[1]);
}

/** `5/6/2024` is May in America and June elsewhere, so it is not read. With dots the day comes first everywhere. */
function dayWithYearLast(first: number, separator: string, second: number, year: number): Day | null {
  if (separator === "." || first > 12 || first === second) return [year, second, first];
  return second > 12 ? [year, first, second] : null;
}

function readDay(text: string): Day | null {
  const yearFirst = /^(\d{4})(?:[-/.](\d\d?)(?:[-/.](\d\d?)(?:z|[+-]\d\d:\d\d)?)?)?$/.exec(text);
  if (yearFirst) return yearFirst.slice(1).flatMap((part) => (part ? Number(part) : [])) as unknown as Day;
  const [, first, separator, second, year] = /^(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})$/.exec(text) ?? [];
  if (separator) return dayWithYearLast(Number(first), separator, Number(second), Number(year));

  const words = text.replace(/^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*/, "").replace(/(\d)(?:st|nd|rd|th)\b/, "$1");
  const [names, numbers] = [words.match(/[a-z]+/g) ?? [], words.match(/\d+/g) ?? []];
  const month = MONTHS.indexOf(names[0]?.slice(0, 3) ?? "") + 1;
  if (month === 0 || names.length > 1 || numbers.length !== 2) return null;
  const [day, written] = (numbers[0]?.length === 4 ? numbers.toReversed() : numbers).map(Number) as [number, number];
  // RFC 2822, 4.3.
  return [written < 100 ? written + (written < 50 ? 2000 : 1900) : written, month, day];
}

function periodOf([year, month, day]: Day): Period | null {
  const start = new Date(Date.UTC(year, (month ?? 1) - 1, day ?? 1));
  // Databases and frameworks write 0000-00-00 and 0001-01-01 for "never".
  if (year < 1000 || start.getUTCMonth() !== (month ?? 1) - 1 || start.getUTCDate() !== (day ?? 1)) return null;
  return { start: start.getTime(), end: day ? start.getTime() + DAY_MS : Date.UTC(year, month ?? 12) };
}

function moment(time: number): Period | null {
  return Number.isNaN(time) ? null : { start: time, end: time + 1 };
}

function readSpelledOut(text: string): Period | null {
  const time = TIME.exec(text);
  if (!time) {
    const day = readDay(text);
    return day && periodOf(day);
  }
  const [, hours, minutes, seconds = 0, fraction = "", half, rest = ""] = time;
  // C's asctime and Unix's date put the year last.
  const [, zone = rest, year = ""] = /^(?:(.*) )?(\d{4})$/.exec(rest)?.map((part) => part ?? "") ?? [];
  const day = readDay(`${text.slice(0, time.index)} ${year}`.trim());
  const date = day?.length === 3 ? periodOf(day) : null;
  if (!date || Number(hours) > (half ? 12 : 24) || Number(minutes) > 59 || Number(seconds) > 60) return null;
  const hour = half ? (Number(hours) % 12) + (half === "p" ? 12 : 0) : Number(hours);
  const minute = hour * 60 + Number(minutes) - zoneMinutes(zone);
  return moment(date.start + (minute * 60 + Number(seconds)) * 1000 + Number(fraction.slice(0, 3).padEnd(3, "0")));
}

/** Null for what is no date, or could be two. */
export function readPeriod(given: string): Period | null {
  if (USUAL.test(given)) {
    const period = moment(Date.parse(given));
    return period && given.length === 10 ? { start: period.start, end: period.start + DAY_MS } : period;
  }
  if (given.length > MAX_LENGTH) return null;
  if (/^1\d{9}(?:\d{3})?$/.test(given)) return moment(Number(given.padEnd(13, "0")));
  const text = given
    .toLowerCase()
    .replace(/\s+/g, " ")
    .replace(/ ?(?:\(.*\)|\[.*\])$/, "")
    .replace(COMPACT, (_, year, month, day, hours, minutes, seconds, zone) =>
      [`${year}-${month}-${day}`, hours ? `t${hours}:${minutes}:${seconds}${zone}` : ""].join(""),
    );
  return readSpelledOut(text);
}

/** A header's date in epoch milliseconds, in GMT unless it names a zone. Null without a time of day, as for `0`. */
export function parseHttpDate(value: string | null | undefined): number | null {
  if (!value || !/\d:\d\d/.test(value)) return null;
  return (USUAL_IN_HTTP.test(value) ? moment(Date.parse(value)) : readPeriod(value.trim()))?.start ?? null;
}
