// The whole recording at a glance: a lane for each kind, and the page in view.

import { LEFT } from "./paper.js";
import {
  blankCanvas,
  clock,
  element,
  findings,
  fitText,
  markKind,
  marks,
  recording,
  view,
} from "./recording.js";
import { heldPages } from "./signals.js";

const TRACK = 10;
const TICKS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400];

// Doubts share a lane, as do bad spans. Their colours tell the kinds.
const tracks = new Map();
const TRACK_LABELS = { doubt: "In doubt", bad: "BAD", mark: markKind.label };
const trackOf = (kind) => TRACK_LABELS[kind.group] ?? kind.label;
for (const kind of [...recording.kinds, ...(marks.length ? [markKind] : [])]) {
  tracks.set(trackOf(kind), []);
}
for (const item of [...findings, ...marks]) tracks.get(trackOf(item.kind)).push(item);
const tracksHeight = Math.max(tracks.size, 1) * TRACK + 4;

export const timelineHeight = tracksHeight + 15;

const trackWidth = () => element("review").clientWidth - LEFT - 12;

export const timeOnTimeline = (pixel) => ((pixel - LEFT) / trackWidth()) * recording.duration;

let background = null;

export function forgetTimeline() {
  background = null;
}

function drawTracks(context, x) {
  context.fillStyle = "#dfe1e5";
  context.fillRect(LEFT, 2, trackWidth(), tracksHeight);
  context.fillStyle = "white";
  for (const page of heldPages) {
    const [start, stop] = [page, page + 1].map((edge) => edge * recording.pageSeconds);
    const left = Math.floor(x(start));
    context.fillRect(
      left,
      2,
      Math.ceil(x(Math.min(stop, recording.duration))) - left,
      tracksHeight,
    );
  }
  context.font = "10px system-ui, sans-serif";
  context.textAlign = "right";
  for (const [lane, [label, items]] of [...tracks].entries()) {
    const top = 4 + lane * TRACK;
    context.fillStyle = "#333";
    fitText(context, label, LEFT - 6, top + TRACK / 2, LEFT - 8);
    for (const { onset, duration, kind, index } of items) {
      const [left, right] = [Math.floor(x(onset)), Math.ceil(x(onset + duration))];
      const thin = view.rejected.has(index);
      context.fillStyle = kind.colour;
      context.fillRect(left, top + (thin ? 4 : 1), Math.max(right - left, 2), thin ? 1 : TRACK - 2);
    }
  }
  const every = TICKS.find((step) => x(step) - x(0) > 70) ?? recording.duration;
  context.fillStyle = "#444";
  context.textAlign = "center";
  for (let time = 0; x(time) < x(recording.duration) - 12; time += every) {
    context.fillText(clock(time), x(time), tracksHeight + 9);
  }
}

export function drawTimeline() {
  const context = blankCanvas("timeline", element("review").clientWidth, timelineHeight);
  const width = trackWidth();
  const x = (seconds) => LEFT + (seconds / recording.duration) * width;
  const { canvas } = context;
  if (background?.width === canvas.width) {
    context.putImageData(background, 0, 0);
  } else {
    drawTracks(context, x);
    background = context.getImageData(0, 0, canvas.width, canvas.height);
  }
  const left = x(view.start);
  const right = x(Math.min(view.start + view.seconds, recording.duration));
  context.strokeStyle = "#111";
  context.lineWidth = 1.5;
  context.strokeRect(left, 2, Math.max(right - left, 2), tracksHeight);
}
