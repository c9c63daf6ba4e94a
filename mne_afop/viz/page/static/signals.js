// Unpack the pages that packing.py wrote, and add their layers up as the decisions say.

import { rate, recording, repairs, view } from "./recording.js";

const ONE = 4096;
const CACHED_PAGES = 16;

const packed = new Map(
  [...document.querySelectorAll("script[data-page]")].map((node) => [+node.dataset.page, node]),
);
const unpacked = new Map();

export const heldPages = [...packed.keys()];

export const pageAt = (seconds) => Math.floor(seconds / recording.pageSeconds + 1e-9);

export const isHeld = (seconds) => packed.has(pageAt(seconds));

async function inflate(node) {
  const text = atob(node.textContent);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpack(node) {
  const bytes = await inflate(node);
  const headLength = bytes.indexOf(10);
  const page = JSON.parse(new TextDecoder().decode(bytes.subarray(0, headLength)));
  const planeLength = (bytes.length - headLength - 1) / page.bytes;
  let at = headLength + 1;
  for (const layer of page.layers) {
    layer.rows = layer.rows.map(([row, level, w4, w3, w2, w1]) => {
      const values = new Float64Array(layer.length);
      let [x4, x3, x2, x1] = [0, 0, 0, 0];
      for (let time = 0; time < layer.length; time++, at++) {
        let folded = 0;
        for (let plane = page.bytes - 1; plane >= 0; plane--) {
          folded = 256 * folded + bytes[at + plane * planeLength];
        }
        const error = folded % 2 ? -(folded + 1) / 2 : folded / 2;
        const next = error + Math.floor((w4 * x4 + w3 * x3 + w2 * x2 + w1 * x1) / ONE + 0.5);
        x4 = x3;
        x3 = x2;
        x2 = x1;
        x1 = next;
        values[time] = (next + level) * page.step;
      }
      return { row, values };
    });
  }
  return page;
}

function fetchPage(number) {
  const page = unpacked.get(number) ?? unpack(packed.get(number));
  unpacked.delete(number);
  unpacked.set(number, page);
  if (unpacked.size > CACHED_PAGES) unpacked.delete(unpacked.keys().next().value);
  return page;
}

// As in restore: a layer without an owner comes back only when every repair is rejected.
function givenBack(owners) {
  if (owners.length) return owners.some((owner) => view.rejected.has(owner));
  return repairs.length > 0 && view.rejected.size === repairs.length;
}

// Return the unbroken stretches of a span that the file holds. Each has its first point, the
// original and the cleaned values of every channel, and the gaps [channel, start, stop] in them.
export async function stretches(start, stop) {
  const runs = [];
  for (let number = pageAt(start); number * recording.pageSeconds < stop; number++) {
    if (!packed.has(number)) continue;
    if (!packed.has(number - 1) || !runs.length) runs.push([]);
    runs.at(-1).push(fetchPage(number).then((page) => ({ number, ...page })));
  }
  const loaded = await Promise.all(runs.map((run) => Promise.all(run)));
  return loaded.map((pages) => addUp(pages, Math.floor(start * rate), Math.ceil(stop * rate)));
}

function addUp(pages, from, to) {
  const origin = (page) => page.number * recording.pagePoints;
  const first = Math.max(from, origin(pages[0]));
  const length = Math.min(to, origin(pages.at(-1)) + pages.at(-1).layers[0].length) - first;
  const blank = () => recording.names.map(() => new Float64Array(Math.max(length, 0)));
  const stretch = { first, length, original: blank(), cleaned: blank(), gaps: [] };
  for (const page of pages) {
    const shift = origin(page) - first;
    for (const [row, begin, end] of page.gaps) stretch.gaps.push([row, begin + shift, end + shift]);
    for (const { owners, start, rows } of page.layers) {
      const kept = owners === null || givenBack(owners);
      for (const sum of kept ? [stretch.original, stretch.cleaned] : [stretch.original]) {
        for (const { row, values } of rows) addInto(sum[row], values, shift + start);
      }
    }
  }
  return stretch;
}

function addInto(sum, values, offset) {
  const end = Math.min(values.length, sum.length - offset);
  for (let at = Math.max(-offset, 0); at < end; at++) sum[at + offset] += values[at];
}
