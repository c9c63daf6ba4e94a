// What the reader can do: move, select and decide. Each action ends by drawing what it changed.

import { drawList, listed, revealSelected } from "./list.js";
import { clock, element, recording, repairs, view } from "./recording.js";
import { heldPages, isHeld, pageAt } from "./signals.js";
import { drawTimeline, forgetTimeline } from "./timeline.js";
import { drawPage, layout, tracesOf } from "./traces.js";

const sorted = (indices) => [...indices].sort().join();
let savedAs = "";

export const unsaved = () => sorted(view.rejected) !== savedAs;

export function markSaved() {
  savedAs = sorted(view.rejected);
  drawTally();
}

function drawTally() {
  const count = `${view.rejected.size} of ${repairs.length} rejected`;
  element("tally").textContent = unsaved() ? `${count}, not saved` : count;
}

export function showFailure(error) {
  element("failure").textContent = `The traces cannot be shown (${error.message}). The file may
    be damaged, or the browser too old.`;
  element("failure").hidden = false;
}

export function redraw() {
  if (element("review").hidden) return;
  element("time").value = clock(view.start, view.start % 1 ? 1 : 0);
  element("montage").value = view.montage;
  for (const button of element("views").children) {
    button.ariaPressed = button.dataset.view === view.show;
  }
  drawTimeline();
  drawPage().catch(showFailure);
}

export function goTo(seconds) {
  // The last page ends with the recording, but for a part of a second.
  const last = Math.max(Math.ceil(recording.duration - view.seconds - 0.05), 0);
  view.start = Math.min(Math.max(seconds, 0), last);
  redraw();
}

// Move by some seconds, and over any pages that the file does not hold.
export function turn(seconds) {
  const target = Math.min(Math.max(view.start + seconds, 0), recording.duration);
  if (isHeld(target) || isHeld(target + view.seconds - 1)) return goTo(target);
  const page =
    seconds > 0
      ? heldPages.find((number) => number > pageAt(target))
      : heldPages.findLast((number) => number < pageAt(target));
  if (page !== undefined) goTo(page * recording.pageSeconds);
}

export function centreOn(onset, duration = 0) {
  const lead = Math.max((view.seconds - duration) / 2, 0);
  let start = Math.min(Math.round(onset - lead), Math.floor(onset));
  const edge = pageAt(onset) * recording.pageSeconds;
  if (isHeld(onset) && !(isHeld(start) && isHeld(start + view.seconds - 0.01))) {
    start = isHeld(start) ? Math.min(start, edge) : edge;
  }
  goTo(start);
}

export function select(item, move = true) {
  view.selected = item;
  if (item.channels.length && !tracesOf(item).length) view.montage = "As recorded";
  const [scroller, { baselines }] = [element("scroller"), layout()];
  const offsets = tracesOf(item).map((trace) => baselines[trace] - scroller.scrollTop);
  if (offsets.length && !offsets.some((y) => y > 0 && y < scroller.clientHeight)) {
    scroller.scrollTop += offsets[0] - scroller.clientHeight / 3;
  }
  revealSelected();
  drawList();
  if (move) centreOn(item.onset, item.duration);
  else redraw();
}

export function selectNext(step) {
  const item = listed[Math.max(listed.indexOf(view.selected) + step, 0)];
  if (item) select(item);
}

export function decide(items, reject) {
  for (const { index, kind } of items) {
    if (kind.group === "repair") view.rejected[reject ? "add" : "delete"](index);
  }
  forgetTimeline();
  drawTally();
  drawList();
  redraw();
}

export function toggle(item) {
  if (item) decide([item], !view.rejected.has(item.index));
}
