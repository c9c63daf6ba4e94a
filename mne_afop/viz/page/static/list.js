// The list of findings and marks. Only the rows in view exist, since a day has tens of thousands.

import {
  clock,
  element,
  findings,
  markKind,
  marks,
  recording,
  view,
  voltage,
} from "./recording.js";
import { isHeld } from "./signals.js";

const ROW = 52;
const SPARE_ROWS = 20;

const listable = [...recording.kinds, markKind];
const shortNames = new Map(recording.names.map((name, row) => [name, recording.shortNames[row]]));

export let listed = [];

export function offerKinds() {
  const all = [...findings, ...marks];
  element("kind").add(new Option(`All (${findings.length})`, "all"));
  for (const [index, kind] of listable.entries()) {
    const count = all.filter((item) => item.kind === kind).length;
    if (count) element("kind").add(new Option(`${kind.label} (${count})`, index));
  }
}

export function sortList() {
  const kind = listable[element("kind").value];
  const byWorth = element("order").value === "worth";
  listed = kind ? [...findings, ...marks].filter((item) => item.kind === kind) : [...findings];
  listed.sort((a, b) => (byWorth && b.worth - a.worth) || a.onset - b.onset);
  element("rows").style.height = `${listed.length * ROW}px`;
  const none = !listed.some((item) => item.kind.group === "repair");
  element("reject-listed").disabled = element("keep-listed").disabled = none;
}

function line(className, text) {
  return Object.assign(document.createElement("div"), { className, textContent: text });
}

function rowOf(item, place) {
  const row = line("row", "");
  const channels = item.channels.map((name) => shortNames.get(name) ?? name).join(", ");
  const lasts = `${item.duration.toFixed(item.duration < 0.1 ? 2 : 1)} s`;
  const what = `${clock(item.onset, 1)}\u2002${item.text ?? item.kind.label}`;
  const held = isHeld(item.onset + item.duration / 2) || isHeld(item.onset);
  const signs = [...item.signs, ...(held ? [] : ["traces not in this file"])].join(", ");
  const facts = item.text ? [lasts] : [voltage(item.size), lasts, channels || "all channels"];
  row.append(line("what", what), line("quiet", facts.join(" · ")), line("signs", signs));
  row.title = [what, facts.join(" · "), signs].join("\n").trim();
  row.dataset.place = place;
  Object.assign(row.style, { top: `${place * ROW}px`, height: `${ROW}px` });
  row.style.borderLeftColor = item.kind.colour;
  row.classList.toggle("selected", item === view.selected);
  row.classList.toggle("absent", !held);
  if (item.kind.group === "repair") {
    const rejected = view.rejected.has(item.index);
    const button = document.createElement("button");
    button.textContent = rejected ? "Rejected" : "Reject";
    button.ariaPressed = rejected;
    button.title = rejected ? "Keep this repair again (X)" : "Give back what it took (X)";
    row.classList.toggle("rejected", rejected);
    row.append(button);
  }
  return row;
}

export function drawList() {
  const { scrollTop, clientHeight } = element("list");
  const first = Math.max(Math.floor(scrollTop / ROW) - SPARE_ROWS, 0);
  const shown = listed.slice(first, Math.ceil((scrollTop + clientHeight) / ROW) + SPARE_ROWS);
  element("rows").replaceChildren(...shown.map((item, at) => rowOf(item, first + at)));
}

export function revealSelected() {
  const list = element("list");
  const top = listed.indexOf(view.selected) * ROW;
  if (top < 0) return;
  list.scrollTop = Math.max(Math.min(list.scrollTop, top), top + ROW - list.clientHeight);
}
