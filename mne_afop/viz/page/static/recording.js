// What the file says about the recording, and what the reader has chosen. Times are in seconds.

export const element = (id) => document.getElementById(id);

export const recording = JSON.parse(element("recording").textContent);

// Points of a trace in one second.
export const rate = recording.pagePoints / recording.pageSeconds;

// The repairs come first, so that a repair's index is the one that the layers of signal name.
export const findings = recording.findings.map(
  ([onset, duration, kind, channels, size, worth, signs], index) => ({
    index,
    onset,
    duration,
    kind: recording.kinds[kind],
    channels: recording.lists[channels],
    size,
    worth,
    signs: recording.lists[signs],
  }),
);

export const repairs = findings.filter((item) => item.kind.group === "repair");

export const markKind = { label: "Marks in the file", group: "mark", colour: "#5b3f94" };

export const marks = recording.marks.map(([onset, duration, text]) => ({
  onset,
  duration,
  text,
  kind: markKind,
  channels: [],
  worth: -1,
  signs: [],
}));

export const view = {
  start: 0,
  seconds: 10,
  show: "both",
  montage: recording.firstMontage,
  sensitivity: 7,
  low: 1,
  high: 70,
  notch: recording.mains ?? 0,
  negativeUp: true,
  selected: null,
  rejected: new Set(),
};

export function clock(seconds, decimals = 0) {
  const ticks = Math.round(seconds * 10 ** decimals);
  const minutes = Math.floor(ticks / 10 ** decimals / 60);
  const rest = (ticks / 10 ** decimals - 60 * minutes).toFixed(decimals);
  const two = (number) => String(number).padStart(2, "0");
  const head = minutes < 60 ? minutes : `${Math.floor(minutes / 60)}:${two(minutes % 60)}`;
  return `${head}:${Number(rest) < 10 ? "0" : ""}${rest}`;
}

export function voltage(microvolts) {
  const [unit, per] = microvolts >= 1000 ? ["mV", 1000] : ["µV", 1];
  return `${Number((microvolts / per).toPrecision(3)).toLocaleString("en")} ${unit}`;
}

// Size a canvas for the screen's pixels, and return a context that counts in CSS pixels.
export function blankCanvas(id, width, height) {
  const canvas = element(id);
  canvas.style.width = `${width}px`;
  canvas.style.height = `${height}px`;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const context = canvas.getContext("2d");
  context.scale(devicePixelRatio, devicePixelRatio);
  context.font = "12px system-ui, sans-serif";
  context.textBaseline = "middle";
  return context;
}

// Draw text, cut short with an ellipsis if it is wider than the room for it.
export function fitText(context, text, x, y, room) {
  let letters = [...text].slice(0, 200);
  if (context.measureText(text).width > room) {
    while (letters.length && context.measureText(`${letters.join("")}…`).width > room) {
      letters.pop();
    }
    letters = letters.length ? [...letters, "…"] : [];
  }
  context.fillText(letters.join(""), x, y);
}
