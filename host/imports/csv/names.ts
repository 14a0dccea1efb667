// The names of columns. Only the English and German ones have been seen in real exports.

import { isSameName, plainLetters, type Row, wordRestorer } from "../../tables/index.js";

/** Every word of the patterns below that may have an accent. `either` adds its words. */
const knownWords = ["gerät", "länge", "fréquence", "création", "aktivitätsminuten"];

function either(list: string): string {
  const words = list.split(/\s*,\s*/);
  knownWords.push(...words);
  return `(?:${plainLetters(words.join("|"))})`;
}

const STEP =
  either(`steps?, schritte?n?, pas, pasos, passi, passos, stappen, steg, skritt, skridt, askeleet, askelia, kroki,
  kroków, kroky, kroků, lépések, pași, adım, шаги, шагов, кроки, кроків, βήματα, βημάτων, langkah, 歩数, 步数, 步數, 걸음`);
const AMOUNT =
  either(`total, totale?s?, daily, count, taken, walked, per day, number, num, no, of, anzahl, der, gesamt, nombre, de,
  número, recuento, conteo, contagem, conteggio, dei, di, aantal, antal, antall, liczba, počet, száma, număr, sayısı,
  количество, число, кількість, αριθμός, jumlah, 수`);
const STEP_COMPOUND =
  either(`stepcount, totalsteps, steptotal, schrittzahl, schrittanzahl, stappenteller, askelmäärä, lépésszám,
  걸음수`);
const STEPS = new RegExp(`^(${AMOUNT} )*(${STEP}|${STEP_COMPOUND})( ${AMOUNT})*$`);
const MENTIONS_STEPS = new RegExp(`(^| )(${STEP}|${STEP_COMPOUND})( |$)`);
const NOT_A_COUNT =
  /goal|target|ziel|objectif|objetivo|length|lange|size|rate|cadence|frequen|average|avg|mean|per m|distance|time|date|source/;

const DATE =
  either(`date, day, datum, tag, jour, fecha, día, data, giorno, dag, dato, päivä, päivämäärä, dzień, dátum, tarih,
  дата, день, tanggal, 日付, 日期, 날짜`);
const TIME =
  either(`time, timestamp, datetime, hour, minute, when, zeit, uhrzeit, zeitpunkt, stunde, heure, hora, ora, tijd, uur, tid, timme, aika,
  czas, godzina, čas, saat, время, час, 時刻, 時間, 时间, 시간`);
const START =
  either(`start, started, begin, from, beginn, anfang, von, début, inicio, inizio, van, początek, rozpoczęcia,
  начало, начала, 開始, 开始, 시작`);
const END =
  either(`end, ended, stop, finish, to, until, ende, bis, fin, fine, fim, término, eind, einde, tot, slut, koniec,
  zakończenia, конец, окончания, 終了, 结束, 종료`);
const OTHER_MEASURE =
  either(`distances?, distanz, entfernung, strecke, distancia, distanza, afstand, avstånd, dystans, расстояние, 距離, 距离,
  km, kilometers, kilometres, miles, calories?, kalorien, calorías, calorieën, kalorier, калории, kcal, energy, elevation,
  altitude, floors, etagen, weight, gewicht, poids, peso, heart ?rate, herzfrequenz, pulse?, sleep, schlaf, sommeil,
  active minutes`);
const WHEN = `(${DATE}|${TIME}|de|di|of|at|local|utc|gmt|ms|activity|calendar|summary)`;
const around = (word: string): RegExp => new RegExp(`^(${WHEN} )*${word}( ?${WHEN})*$`);

/** Each is tested against a plain name. */
export const NAMES = {
  start: around(START),
  end: around(END),
  time: around(`(${DATE}|${TIME})`),
  hour: /^(hour|hour of day|stunde|heure|hora|ora|uur|timme|godzina|час)$/,
  bookkeeping: /creat|updat|modif|sync|export|birth/,
  device: /^(data )?(source|device|gerat|quelle|appareil|dispositivo|tracker)( name| id)?$/,
  person: /^(user|person|participant|subject|patient|teilnehmer|benutzer)( ?(id|name|number|no))?$/,
  kind: /^(type|metric|data type)$/,
  anyCount: /^(value|count|total|amount|wert|anzahl|valeur|valor)$/,
  otherMeasure: new RegExp(`(?<=^| )${OTHER_MEASURE}(?= |$)`),
  running: /cumul|running total|so far|kumul/,
  totalRow:
    /^(grand |sub ?)?(total|sum|average|avg|mean|gesamt|durchschnitt|moyenne|promedio|totaal|итого)|ergebnis$| total$/,
} as const;

const restoreWords = wordRestorer(knownWords);

/** Names in apps' exports whose words are told apart only by a capital letter, which a spreadsheet may change. */
const JOINED_WORDS = /^\s*(activity(?=date|day|hour|minute)|run(?=distance))/;

/** Lower case, with no accents, punctuation or unit: "Step_Count (count)" is "step count". */
export function plainName(cell: string): string {
  const words = plainLetters(restoreWords(cell.slice(0, 200).replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")));
  return words
    .replace(JOINED_WORDS, "$1 ")
    .replace(/(?<=\S\s*)[([].*?[)\]]/g, "")
    .replace(/[^\p{L}\p{M}\d]+/gu, " ")
    .trim();
}

/** Finds a column by the name that the user gave, or by its number from 1. Returns -1 if no column has that name. */
export function columnNamed(header: Row, wanted: string): number {
  const exact = header.findIndex((cell) => cell.trim() === wanted);
  if (exact >= 0 || /^\d+$/.test(wanted)) return exact >= 0 ? exact : Number(wanted) - 1;
  return header.findIndex((cell) => plainName(cell) === plainName(wanted) || isSameName(cell, wanted));
}

export function namesATime(name: string): boolean {
  return NAMES.time.test(name) || NAMES.start.test(name) || NAMES.end.test(name);
}

export const NO_STEPS_COLUMN = "a table with no column that is known to hold steps (--steps-column names one)";

/** The columns that may hold the count: those that are called steps, or else those whose name mentions steps. */
export function stepsColumns(names: readonly string[]): number[] {
  const where = (test: (name: string) => boolean): number[] =>
    names.flatMap((name, column) => (test(name) ? column : []));
  const plain = where((name) => STEPS.test(name));
  return plain.length > 0 ? plain : where((name) => MENTIONS_STEPS.test(name) && !NOT_A_COUNT.test(name));
}

/** In a table with a row for each hour, the columns "Steps00" to "Steps59". It maps each column to its minute. */
export function minuteColumns(names: readonly string[]): Map<number, number> {
  const minutes = names.map((name) => Number(/^steps ?([0-5]?\d)$/.exec(name)?.[1]));
  const columns = new Map([...minutes.entries()].filter(([, minute]) => !Number.isNaN(minute)));
  return new Set(columns.values()).size > 30 ? columns : new Map();
}

/** The words of a file's name, which may be all that says what a column called "value" holds. */
export function wordsOfFileName(baseName: string): string {
  return plainName(baseName.replace(/(\.(csv|tsv|txt|gz))+$/i, "").replace(/\d+/g, " "));
}
