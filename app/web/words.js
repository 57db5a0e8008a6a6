// The page's words for what the service's messages call by the names of its API.

export const READING = {
  name: "Name of the source",
  sheet: "Sheet or table",
  member: "File in the zip",
  records_key: "List that holds the records",
  encoding: "Character set",
  delimiter: "Separator",
  quote: "Quotation mark",
  escape: "Backslashes",
  header_row: "Row of the headings",
  keep_rows: "Keep totals and notes",
  format: "Kind of file",
  id_column: "Id column",
};
export const ENCODINGS = {
  "utf-8": "UTF-8",
  cp1252: "Western European",
  cp1250: "Central European",
  cp1251: "Cyrillic",
  "utf-16": "UTF-16",
  cp932: "Japanese",
  gb18030: "Chinese",
};
export const RULES = { must_agree: "must agree", same_if: "same if equal", within: "near each other" };

const SETTING = new RegExp(`\\b([Ss]et|Give an) (${Object.keys(READING).join("|")})\\b`, "g");
/** @type {[RegExp, string | ((...found: string[]) => string)][]} */
const REWRITES = [
  [/ \((--.*?|max_\w+|stall_seconds)\)/g, ""],
  [
    /was read as ([\w-]+)\. Set encoding/,
    (_, name) => `was read as ${ENCODINGS[name] ?? name} text. Choose another “${READING.encoding}”`,
  ],
  [/set the option subject to it/, "link again by it"],
  [/lower the option threshold/, "lower the threshold under “Adjust”"],
  [/^subject: /, "Columns that name the entity: "],
  [
    /; (list it under|pair it with its counterpart in) the option fields/,
    ". Link without it, and then pair it under “Adjust”",
  ],
  [/if that is wrong, set its type in/, "if that is wrong, link without the rule, and then set its type in"],
  [/\b([Rr]ow|[Ll]ine)\(s\) (\d+) were/g, "$1 $2 was"],
  [/\b([Rr]ow|[Ll]ine)\(s\) (?=\d)/g, "$1s "],
  [/in the option fields/g, "under “Adjust”"],
  [
    /\b(\d+)( (?:filled )?\w+)\(s\)( were)?/g,
    (_, n, noun, verb) => (n === "1" ? `1${noun}${verb ? " was" : ""}` : `${n}${noun}s${verb ?? ""}`),
  ],
  [
    /set the option duplicates to auto|Set duplicates to allow more/,
    "link again with “Repeats inside a source” allowed",
  ],
  [
    /The option duplicates (names|does not name) it/,
    (_, how) => `It was ${how === "names" ? "" : "not "}allowed to repeat`,
  ],
  [/\b(set|Set) (escape|quote) to empty/g, "$1 $2 to “None”"],
  [SETTING, (_, verb, name) => `${verb.replace("Give an", "Choose the")} “${READING[name]}”`],
  [/\b(id_column|header_row|records_key|keep_rows)\b/g, (name) => READING[name]],
  [/\b(must_agree|same_if)\b|\bwithin(?= on |: )/g, (name) => `“${RULES[name]}”`],
  [/^(options\.)?(fields|merge|subject|options)[\w.]*: (Value error, )?/, ""],
];

/** @param {string} message */
export function plain(message) {
  const text = REWRITES.reduce((said, [pattern, by]) => said.replace(pattern, /** @type {string} */ (by)), message);
  return /^[^\s:]+: /.test(text) ? text : text.charAt(0).toUpperCase() + text.slice(1);
}
