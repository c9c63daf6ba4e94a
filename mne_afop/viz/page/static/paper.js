// The geometry of the page, and what is drawn around the traces: bands above, the time axis below.

import {
  blankCanvas,
  clock,
  element,
  findings,
  fitText,
  marks,
  recording,
  view,
  voltage,
} from "./recording.js";

export const COLOURS = {
  cleaned: "#111",
  named: "#0b3fc4",
  behind: "#9ca1a9",
  original: "#444",
  removed: "#b3261e",
  polygraphy: "#1f6f50",
};
export const AXIS_HEIGHT = 38;
export const PIXELS_PER_MM = 96 / 25.4;
export const LEFT = 104;
const LANE = 16;
const MOST_LANES = 6;

// Each band keeps one lane throughout, so that the traces do not jump from page to page.
const bands = [...findings].sort((a, b) => a.onset - b.onset || b.duration - a.duration);
const laneEnds = [];
for (const item of bands) {
  const free = laneEnds.findIndex((end) => end <= item.onset + 1e-3);
  item.lane = free >= 0 ? free : Math.min(laneEnds.length, MOST_LANES - 1);
  laneEnds[item.lane] = item.onset + item.duration;
}
for (const mark of marks) mark.lane = laneEnds.length;
const laneCount = Math.max(laneEnds.length + (marks.length > 0), 1);

export const bandsHeight = laneCount * LANE + 3;

export const paperWidth = () => element("scroller").clientWidth;

export function timeScale() {
  const perSecond = (paperWidth() - LEFT - 6) / view.seconds;
  return (seconds) => LEFT + (seconds - view.start) * perSecond;
}

export function onPage(items) {
  const stop = view.start + view.seconds;
  return items.filter(
    ({ onset, duration }) =>
      onset < stop && (duration ? onset + duration > view.start + 1e-3 : onset >= view.start),
  );
}

// Return the left edge and the width of what is visible of a finding or a mark.
export function extent({ onset, duration }, x) {
  const left = x(Math.max(onset, view.start));
  return [left, Math.max(x(Math.min(onset + duration, view.start + view.seconds)) - left, 2)];
}

export function bandAt(pixelX, pixelY) {
  const x = timeScale();
  return onPage([...bands, ...marks]).findLast((item) => {
    const [left, width] = extent(item, x);
    const inLane = Math.floor((pixelY - 2) / LANE) === item.lane;
    return inLane && pixelX > left - 3 && pixelX < left + width + 3;
  });
}

export function drawBands() {
  const context = blankCanvas("bands", paperWidth(), bandsHeight);
  const x = timeScale();
  context.font = "11px system-ui, sans-serif";
  const shown = onPage([...bands, ...marks]);
  for (const [at, item] of shown.entries()) {
    const [left, width] = extent(item, x);
    const top = 2 + item.lane * LANE;
    const rejected = view.rejected.has(item.index);
    const hollow = rejected || item.kind.group === "doubt";
    context.fillStyle = `${item.kind.colour}${hollow ? "10" : item.duration ? "48" : "ff"}`;
    context.fillRect(left, top, width, LANE - 2);
    context.fillStyle = item.kind.colour; // where a piece of a long repair begins
    if (item.onset >= view.start) context.fillRect(left, top, 2, LANE - 2);
    if (hollow || item === view.selected) {
      context.strokeStyle = item === view.selected ? "#111" : item.kind.colour;
      context.setLineDash(hollow ? [3, 2] : []);
      context.strokeRect(Math.round(left) + 0.5, top + 0.5, Math.round(width) - 1, LANE - 3);
    }
    const next = shown.find((other, later) => later > at && other.lane === item.lane);
    const room = (next ? extent(next, x)[0] : paperWidth()) - left - 7;
    const together = shown.filter(({ text, onset }) => text && onset === item.onset);
    const label = item.text ? together.map(({ text }) => text).join(" · ") : item.kind.label;
    context.fillStyle = item.text ? item.kind.colour : "#111";
    fitText(context, rejected ? `Rejected: ${label}` : label, left + 5, top + LANE / 2 - 0.5, room);
  }
}

function timeOfDay() {
  if (recording.startOfDay === null) return "";
  const time = new Date(1000 * (recording.startOfDay + view.start)).toISOString();
  return `Clock ${time.slice(11, 19)}`;
}

export function drawAxis() {
  const context = blankCanvas("axis", paperWidth(), AXIS_HEIGHT);
  const x = timeScale();
  const every = [1, 2, 5, 10].find((step) => x(step) - x(0) > 60) ?? 20;
  context.fillStyle = "#444";
  const first = Math.ceil(view.start / every) * every;
  for (let time = first; x(time) < paperWidth() - 50; time += every) {
    context.textAlign = "center";
    context.fillText(clock(time), x(time), 8);
  }
  context.textAlign = "left";
  context.fillText(timeOfDay(), 6, 27);
  const keys = view.show === "both" ? ["cleaned", "behind"] : [view.show];
  for (const [at, key] of keys.entries()) {
    context.fillStyle = COLOURS[key];
    context.fillRect(LEFT + 20 + 90 * at, 26, 18, 2);
    context.fillStyle = "#444";
    context.fillText(key === "behind" ? "original" : key, LEFT + 43 + 90 * at, 27);
  }
  drawScaleBars(context, x);
}

function drawScaleBars(context, x) {
  const perUnit = PIXELS_PER_MM / view.sensitivity;
  const most = (AXIS_HEIGHT - 3) / perUnit;
  const decade = 10 ** Math.floor(Math.log10(most));
  const size = decade * [5, 3, 2, 1].find((step) => step * decade <= most);
  const [left, right] = [1, 0].map((back) => Math.round(x(view.start + view.seconds - back)));
  const bottom = AXIS_HEIGHT - 2;
  context.fillStyle = "#1a5a96";
  context.fillRect(left, bottom - 2, right - left, 2);
  context.fillRect(right - 2, bottom - size * perUnit, 2, size * perUnit);
  context.textAlign = "right";
  context.fillText(`1 s, ${voltage(size * recording.unit)}`, right - 7, bottom - 10);
}
