// What the browser's language says about weeks and clocks.

/** From CLDR 48, for browsers whose Intl has no week data. In all other regions the week starts on Monday. */
const FIRST_WEEKDAYS = [
  [5, "MV"],
  [6, "AF BH DJ DZ EG IQ IR JO KW LY OM QA SD SY"],
  [7, "AG AS BD BR BS BT BW BZ CA CO DM DO ET GT GU HK HN ID IL IN IS JM JP KE KH KR LA MH MM MO MT MX MZ NI NP PA"],
  [7, "PE PH PK PR PT PY SA SG SV TH TT TW UM US VE VI WS YE ZA ZW"],
] as const;

interface WeekInfo {
  readonly firstDay: number;
}

/** Older browsers have the property, and newer ones the method. */
type LocaleWithWeeks = Intl.Locale & { readonly weekInfo?: WeekInfo; getWeekInfo?(): WeekInfo };

/** 1 for Monday, up to 7 for Sunday. */
export function firstWeekdayOf(locale: LocaleWithWeeks): number {
  const { region = "001" } = locale.maximize();
  const info = locale.getWeekInfo?.() ?? locale.weekInfo;
  return info?.firstDay ?? FIRST_WEEKDAYS.find(([, regions]) => regions.includes(region))?.[0] ?? 1;
}

export function hasTwelveHours(locale: Intl.Locale): boolean {
  return new Intl.DateTimeFormat(locale.toString(), { hour: "numeric" }).resolvedOptions().hour12 === true;
}

/** The preferred language comes first, because Intl's default is the language of the menus, which often has no region. */
function browserLocale(): Intl.Locale {
  try {
    return new Intl.Locale(navigator.language);
  } catch {
    // Some systems give a tag that is not valid, such as en-US@posix.
    return new Intl.Locale(new Intl.DateTimeFormat().resolvedOptions().locale);
  }
}

export const LOCALE = browserLocale();
export const FIRST_WEEKDAY = firstWeekdayOf(LOCALE);
export const IS_TWELVE_HOUR = hasTwelveHours(LOCALE);
