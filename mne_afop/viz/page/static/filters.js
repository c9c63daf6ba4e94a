// Montages and display filters. As on an EEG machine, the filters run forwards in time.

import { rate, recording, view } from "./recording.js";

// Seconds that are filtered before a page, so that the filters have settled at its left edge.
export const RUN_IN = 5;
const NOTCH_WIDTH = 4; // Hz

// Each section is [b0, b1, b2, a1, a2], from the bilinear transform.
function sections() {
  const warped = (hertz) => Math.tan((Math.PI * hertz) / rate);
  const found = [];
  if (view.low && view.low < rate / 2) {
    const k = warped(view.low);
    found.push([1 / (1 + k), -1 / (1 + k), 0, (k - 1) / (k + 1), 0]);
  }
  if (view.high && view.high < rate / 2) {
    const k = warped(view.high);
    const gain = 1 / (1 + Math.SQRT2 * k + k * k);
    const b = k * k * gain;
    found.push([b, 2 * b, b, 2 * (k * k - 1) * gain, (1 - Math.SQRT2 * k + k * k) * gain]);
  }
  for (let line = view.notch; line && line < rate / 2; line += view.notch) {
    const gain = 1 / (1 + warped(NOTCH_WIDTH));
    const middle = -2 * gain * Math.cos((2 * Math.PI * line) / rate);
    found.push([gain, middle, gain, middle, 2 * gain - 1]);
  }
  return found;
}

function filtered(values, filters) {
  // The first second is played once before itself. It holds whole cycles of any mains, so the
  // notch does not ring at the start of the recording.
  const lead = Math.min(Math.round(rate), values.length - 1);
  const out = new Float64Array(lead + values.length);
  let level = 0;
  for (let at = 0; at < lead; at++) {
    out[at] = values[at] - values[lead] + values[0];
    level += out[at] / lead;
  }
  out.set(values, lead);
  for (let at = 0; at < out.length; at++) out[at] -= level;
  for (const [b0, b1, b2, a1, a2] of filters) {
    let [z1, z2] = [0, 0];
    for (let at = 0; at < out.length; at++) {
      const input = out[at];
      out[at] = b0 * input + z1;
      z1 = b1 * input - a1 * out[at] + z2;
      z2 = b2 * input - a2 * out[at];
    }
  }
  return view.low ? out.subarray(lead) : out.subarray(lead).map((value) => value + level);
}

function averageOf(channels) {
  const mean = new Float64Array(channels[0].length);
  for (const row of recording.averaged) {
    const values = channels[row];
    for (let at = 0; at < mean.length; at++) mean[at] += values[at] / recording.averaged.length;
  }
  return mean;
}

function difference(plus, minus) {
  const out = new Float64Array(plus.length);
  for (let at = 0; at < out.length; at++) out[at] = plus[at] - minus[at];
  return out;
}

function derived(channels, traces) {
  const filters = sections();
  const mean = traces.some(({ minus }) => minus === "average") && averageOf(channels);
  return traces.map(({ plus, minus }) => {
    const reference = minus === "average" ? mean : channels[minus];
    return filtered(reference ? difference(channels[plus], reference) : channels[plus], filters);
  });
}

// Return each trace of the montage from a point of a stretch on, with NaN in its gaps.
export function montageOf(stretch, from) {
  const traces = recording.montages[view.montage];
  const [original, cleaned] = [stretch.original, stretch.cleaned].map((channels) =>
    derived(channels, traces).map((values) => values.subarray(from)),
  );
  return traces.map(({ plus, minus }, index) => {
    const pair = [original[index], cleaned[index]];
    const level = view.low ? 0 : pair[1].reduce((sum, value) => sum + value, 0) / pair[1].length;
    const changed = pair[0].some((value, at) => value !== pair[1][at]);
    for (const values of pair) {
      for (let at = 0; at < values.length; at++) values[at] -= level;
      for (const [row, begin, end] of stretch.gaps) {
        if (row !== plus && row !== minus) continue;
        values.fill(Number.NaN, Math.max(begin - from, 0), Math.max(end - from, 0));
      }
    }
    return { original: pair[0], cleaned: pair[1], removed: difference(...pair), changed };
  });
}
