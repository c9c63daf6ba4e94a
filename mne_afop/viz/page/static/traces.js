// Draw the page of EEG.

import { montageOf, RUN_IN } from "./filters.js";
import {
  COLOURS,
  drawAxis,
  drawBands,
  extent,
  LEFT,
  onPage,
  PIXELS_PER_MM,
  paperWidth,
  timeScale,
} from "./paper.js";
import {
  blankCanvas,
  element,
  findings,
  fitText,
  marks,
  rate,
  recording,
  view,
} from "./recording.js";
import { isHeld, pageAt, stretches } from "./signals.js";

const ROW_HEIGHTS = [15, 80]; // pixels: below the first, the page scrolls
const ROW_SHARE = 0.6; // of the distance between traces, that a large wave may take
const CHAIN_GAP = 0.45; // rows
const MARGINS = [1.3, 1.7]; // rows above the first baseline, and below the last

// Return the baseline of each trace, the distance between two, and the height of all.
export function layout() {
  let place = MARGINS[0] - 1;
  const places = recording.montages[view.montage].map(({ gap }, index) => {
    place += gap && index ? 1 + CHAIN_GAP : 1;
    return place;
  });
  const room = element("scroller").clientHeight;
  const rows = place + MARGINS[1];
  const spacing = Math.min(Math.max(room / rows, ROW_HEIGHTS[0]), ROW_HEIGHTS[1]);
  const height = Math.max(Math.floor(rows * spacing), room);
  return { baselines: places.map((at) => at * spacing), spacing, height };
}

export function tracesOf(item) {
  const named = (row) => item.channels.includes(recording.names[row]);
  const traces = recording.montages[view.montage];
  return [...traces.keys()].filter((at) => named(traces[at].plus) || named(traces[at].minus));
}

function drawBackground(context, x, height) {
  const stop = view.start + view.seconds;
  const { pageSeconds, duration } = recording;
  context.textAlign = "center";
  for (let time = pageAt(view.start) * pageSeconds; time < stop; time += pageSeconds) {
    const held = isHeld(time) ? Math.min(duration - time, pageSeconds) : 0;
    if (held === pageSeconds || time + held >= stop) continue;
    const [left, width] = extent({ onset: time + held, duration: pageSeconds - held }, x);
    context.fillStyle = "#eceef0";
    context.fillRect(left, 0, width, height);
    context.fillStyle = "#444";
    const note = "These traces are not in this file: see the note at the top.";
    if (!held && time < duration) fitText(context, note, left + width / 2, 60, width);
  }
  for (const item of onPage(findings)) {
    if (item !== view.selected && item.kind.group !== "bad") continue;
    const [left, width] = extent(item, x);
    context.fillStyle = `${item.kind.colour}14`;
    context.fillRect(left, 0, width, height);
  }
  for (let fifth = Math.ceil(5 * view.start); fifth <= 5 * stop; fifth++) {
    if (fifth % 5 && view.seconds > 15) continue;
    context.fillStyle = fifth % 5 ? "#0a5a3c0e" : "#0a5a3c38";
    context.fillRect(Math.round(x(fifth / 5)), 0, 1, height);
  }
  for (const mark of onPage(marks).filter(({ onset }) => onset >= view.start)) {
    context.fillStyle = `${mark.kind.colour}${mark === view.selected ? "ff" : "70"}`;
    context.fillRect(Math.round(x(mark.onset)), 0, 1, height);
  }
}

// Return the traces that the selected finding names, if they are few enough to stand out.
function singledOut() {
  const named = view.selected && onPage([view.selected]).length ? tracesOf(view.selected) : [];
  return named.length <= recording.montages[view.montage].length / 3 ? named : [];
}

function drawLabels(context, baselines) {
  const named = singledOut();
  context.textAlign = "right";
  for (const [index, { label, plus, minus }] of recording.montages[view.montage].entries()) {
    const faulty = recording.faulty.includes(plus) || recording.faulty.includes(minus);
    const style = plus >= recording.eegCount ? "italic" : named.includes(index) ? "bold" : "";
    context.font = `${style} 12px system-ui, sans-serif`;
    context.fillStyle = COLOURS[faulty ? "removed" : named.includes(index) ? "named" : "cleaned"];
    fitText(context, label, LEFT - 6, baselines[index], LEFT - 8);
  }
  context.font = "12px system-ui, sans-serif";
}

function drawLine(context, values, left, step, baseline, gain, reach) {
  context.beginPath();
  let broken = true;
  for (let at = 0; at < values.length; at++) {
    const y = baseline + Math.max(-reach, Math.min(values[at] * gain, reach));
    if (Number.isNaN(y)) {
      broken = true;
    } else if (broken) {
      context.moveTo(left + at * step, y);
      broken = false;
    } else {
      context.lineTo(left + at * step, y);
    }
  }
  context.stroke();
}

// Return the time of the first point, and the traces, of each stretch in the span of one page.
async function tracesFrom(start) {
  const found = await stretches(start - RUN_IN, start + view.seconds + 1 / rate);
  return found.flatMap((stretch) => {
    const from = Math.max(Math.ceil(start * rate) - stretch.first, 0);
    if (from >= stretch.length) return [];
    return { time: (stretch.first + from) / rate, signals: montageOf(stretch, from) };
  });
}

const quantile = (values, share) => Float64Array.from(values).sort()[(share * values.length) | 0];

// Return the sensitivity at which the cleaned traces of a page seldom cross.
export async function roomySensitivity(start) {
  const swings = [];
  for (const { signals } of await tracesFrom(start)) {
    for (const [index, { plus }] of recording.montages[view.montage].entries()) {
      const sizes = signals[index].cleaned.filter(Number.isFinite).map(Math.abs);
      if (plus < recording.eegCount && sizes.length) swings.push(quantile(sizes, 0.95));
    }
  }
  return ((quantile(swings, 0.7) ?? 0) * PIXELS_PER_MM) / (ROW_SHARE * layout().spacing);
}

function drawStretch(context, { time, signals }, x, { baselines, spacing, height }) {
  const named = singledOut();
  const [left, step] = [x(time), x(1 / rate) - x(0)];
  const sign = view.negativeUp ? 1 : -1; // a canvas counts downwards
  // Browsers draw a line of one screen pixel many times faster than a wider one.
  context.lineWidth = 1 / devicePixelRatio;
  for (const pass of view.show === "both" ? ["behind", "cleaned"] : [view.show]) {
    for (const [index, { plus }] of recording.montages[view.montage].entries()) {
      if (pass === "behind" && !signals[index].changed) continue;
      // ECG, EOG and EMG have their own scale, and are never changed.
      const eeg = plus < recording.eegCount;
      const signal = eeg ? ({ behind: "original" }[pass] ?? pass) : "cleaned";
      const gain = eeg ? PIXELS_PER_MM / view.sensitivity : spacing / recording.polygraphySwing;
      const reach = eeg ? height : 3 * spacing;
      const colour = pass === "cleaned" && named.includes(index) ? "named" : pass;
      context.strokeStyle = COLOURS[eeg ? colour : "polygraphy"];
      drawLine(context, signals[index][signal], left, step, baselines[index], sign * gain, reach);
    }
  }
}

let latest = 0;

export async function drawPage() {
  const turn = ++latest;
  element("traces").ariaBusy = "true";
  const found = await tracesFrom(view.start);
  if (turn !== latest) return; // the reader has moved on
  const rows = layout();
  element("traces").style.height = `${rows.height}px`; // a scroll bar may take some of the width
  const context = blankCanvas("traces", paperWidth(), rows.height);
  const x = timeScale();
  drawBackground(context, x, rows.height);
  for (const stretch of found) drawStretch(context, stretch, x, rows);
  drawLabels(context, rows.baselines);
  drawBands();
  drawAxis();
  const labels = recording.montages[view.montage].map(({ label }) => label);
  element("traces").ariaLabel = `EEG, from the top down: ${labels.join(", ")}`;
  element("traces").ariaBusy = "false";
}
