// Save the decisions as a table, and read one back by the rules of decisions.py.

import { recording, repairs, view } from "./recording.js";

const COLUMNS = ["onset", "duration", "kind", "channels", "decision", "recording"];
const REJECTS = ["reject", "rejected"];
const KEEPS = ["keep", "kept", "accept", "accepted", ""];
const SLACK = 0.02; // s

// Return text that a spreadsheet neither splits nor runs as a formula.
function inert(text) {
  const plain = text.replace(/[\p{C}\p{Zl}\p{Zp}",;|]/gu, " ").trim();
  return /^[=+\-@]/.test(plain) ? `'${plain}` : plain;
}

export function saveDecisions() {
  const rows = repairs.map(({ index, onset, duration, kind, channels }) => [
    onset.toFixed(4),
    duration.toFixed(4),
    inert(kind.description),
    inert(channels.join(" ")),
    view.rejected.has(index) ? "reject" : "keep",
    recording.fingerprint,
  ]);
  const text = [COLUMNS, ...rows].map((row) => `${row.join("\t")}\n`).join("");
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "text/tab-separated-values" }));
  link.download = recording.decisionsName;
  link.click();
}

function decoded(bytes) {
  let encoding = "utf-8";
  if (bytes[0] === 0xff || bytes[1] === 0) encoding = "utf-16le";
  if (bytes[0] === 0xfe || bytes[0] === 0) encoding = "utf-16be";
  return new TextDecoder(encoding).decode(bytes).normalize("NFKC").toLowerCase();
}

function cellsOf(text, separator) {
  const cell = new RegExp(` *(?:"((?:[^"]|"")*)" *|([^${separator}\n]*))([${separator}\n]|$)`, "g");
  const rows = [[]];
  for (const [, quoted, bare, end] of text.replace(/\r\n?/g, "\n").matchAll(cell)) {
    rows.at(-1).push((quoted ?? bare).trim());
    if (end === "\n") rows.push([]);
  }
  return rows;
}

// Return the line number and the cells of each row below the header, in the order of COLUMNS.
function tableOf(text) {
  for (const separator of "\t;,|") {
    const rows = cellsOf(text, separator);
    const top = rows.findIndex((row) => COLUMNS.every((name) => row.includes(name)));
    if (top < 0) continue;
    return rows
      .map((row, at) => [at + 1, ...COLUMNS.map((name) => row[rows[top].indexOf(name)] ?? "")])
      .slice(top + 1)
      .filter(([, ...cells]) => cells.some(Boolean) && cells[0] !== COLUMNS[0]);
  }
  throw new Error(`The file has no header with the columns ${COLUMNS.join(", ")}.`);
}

// The last point or comma is the decimal mark.
const secondsOf = (cell) => Number(cell.replace(/[\s']|[.,](?=.*[.,])/g, "").replace(",", "."));

const letters = (text) =>
  text
    .normalize("NFKC")
    .toLowerCase()
    .replace(/[^a-z0-9]/g, "");

function repairsAt(onset, duration, kind, channels, bySecond) {
  const second = Math.round(onset);
  const matches = [second - 1, second, second + 1]
    .flatMap((near) => bySecond.get(near) ?? [])
    .filter(
      (item) =>
        Math.abs(item.onset - onset) <= SLACK &&
        Math.abs(item.duration - duration) <= SLACK &&
        letters(item.kind.description) === letters(kind),
    );
  if (matches.length < 2) return matches;
  return matches.filter((item) => letters(item.channels.join("")) === letters(channels));
}

// Return the repairs that a file rejects, or throw an error that tells the reader why not.
export async function readDecisions(file) {
  const table = tableOf(decoded(new Uint8Array(await file.arrayBuffer())));
  if (!table.length) throw new Error("The file holds no decisions.");
  const bySecond = new Map(repairs.map((item) => [Math.round(item.onset), []]));
  for (const item of repairs) bySecond.get(Math.round(item.onset)).push(item);
  const decided = new Map();
  for (const [number, onset, duration, kind, channels, decision, fingerprint] of table) {
    const refuse = (why) => {
      throw new Error(`Line ${number}: ${why}`);
    };
    if (fingerprint !== recording.fingerprint) refuse("this decision is about another recording.");
    const reject = REJECTS.includes(decision);
    if (!reject && !KEEPS.includes(decision)) refuse(`“${decision}” must be keep or reject.`);
    const matches = repairsAt(secondsOf(onset), secondsOf(duration), kind, channels, bySecond);
    const match = matches.find((item) => !decided.has(item.index)) ?? matches[0];
    if (!match) refuse(`this page has no repair “${kind}” at ${onset} s.`);
    if (decided.get(match.index) === !reject) refuse("an earlier line decides otherwise.");
    decided.set(match.index, reject);
  }
  return new Set([...decided.keys()].filter((index) => decided.get(index)));
}
