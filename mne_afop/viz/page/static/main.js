// Fill the controls, tie them and the keys to the actions, and draw the first page.

import {
  centreOn,
  decide,
  goTo,
  markSaved,
  redraw,
  select,
  selectNext,
  showFailure,
  toggle,
  turn,
  unsaved,
} from "./actions.js";
import { readDecisions, saveDecisions } from "./decisions.js";
import { drawList, listed, offerKinds, sortList } from "./list.js";
import { AXIS_HEIGHT, bandAt, bandsHeight } from "./paper.js";
import { element, rate, recording, repairs, view, voltage } from "./recording.js";
import { heldPages } from "./signals.js";
import { timelineHeight, timeOnTimeline } from "./timeline.js";
import { roomySensitivity } from "./traces.js";

const SENSITIVITIES = [0.5, 1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100, 200, 500, 1000, 2000];
const USUAL_SENSITIVITY = 7; // µV/mm

function on(id, type, handler) {
  element(id).addEventListener(type, handler);
}

function offer(setting, values, label) {
  const menu = element(setting);
  if (!values.includes(view[setting])) view[setting] = values[0];
  for (const value of values) menu.add(new Option(label(value), value));
  menu.value = view[setting];
  menu.addEventListener("change", () => {
    view[setting] = values[menu.selectedIndex];
    goTo(view.start);
  });
}

function stepMenu(id, step) {
  const menu = element(id);
  if (!menu.options[menu.selectedIndex + step]) return;
  menu.selectedIndex += step;
  menu.dispatchEvent(new Event("change"));
}

function show(signal) {
  view.show = signal;
  redraw();
}

function showSummary(wanted) {
  element("review").hidden = wanted;
  element("summary").hidden = !wanted;
  element("show-traces").ariaPressed = !wanted;
  element("show-summary").ariaPressed = wanted;
}

async function fitSensitivity(starts, least = 0) {
  // The quietest page decides: at the gain of a seizure, the rest would look flat.
  const wanted = Math.max(Math.min(...(await Promise.all(starts.map(roomySensitivity)))), least);
  view.sensitivity = SENSITIVITIES.find((value) => value >= wanted) ?? SENSITIVITIES.at(-1);
  element("sensitivity").value = view.sensitivity;
}

const fitPage = () => fitSensitivity([view.start]).then(redraw, showFailure);

function fillMenus() {
  const hertz = (value) => (value ? `${value} Hz` : "off");
  const possible = (values) => values.filter((value) => value < rate / 2);
  offer("montage", Object.keys(recording.montages), String);
  offer("sensitivity", SENSITIVITIES, (value) => `${voltage(value * recording.unit)}/mm`);
  offer("seconds", [2, 5, 10, 15, 20, 30, 60], (value) => `${value} s`);
  offer("low", possible([0, 0.1, 0.3, 0.5, 1, 1.6, 5]), hertz);
  offer("high", possible([0, 15, 30, 35, 50, 70, 100]), hertz);
  offer("notch", possible([0, 50, 60]), hertz);
  offerKinds();
}

function bindViewControls() {
  on("back", "click", () => turn(-view.seconds));
  on("forward", "click", () => turn(view.seconds));
  on("time", "change", ({ target }) => {
    const seconds = target.value.split(":").reduce((sum, part) => 60 * sum + Number(part), 0);
    goTo(Number.isFinite(seconds) ? seconds : view.start);
  });
  on("views", "click", ({ target }) => show(target.dataset.view ?? view.show));
  on("negative", "change", ({ target }) => {
    view.negativeUp = target.checked;
    redraw();
  });
  on("timeline", "click", ({ offsetX }) => centreOn(timeOnTimeline(offsetX)));
  on("fit", "click", fitPage);
  on("show-traces", "click", () => showSummary(false));
  on("show-summary", "click", () => showSummary(true));
  on("show-help", "click", () => element("help").showModal());
  // After a choice, the arrow keys must turn the page and not change the choice.
  document.addEventListener("change", ({ target }) => target.blur());
}

function bindDecisions() {
  for (const id of ["kind", "order"]) {
    on(id, "change", () => {
      sortList();
      element("list").scrollTop = 0;
      drawList();
    });
  }
  on("list", "scroll", drawList);
  on("rows", "click", ({ target }) => {
    const item = listed[target.closest(".row")?.dataset.place];
    if (target.matches("button")) toggle(item);
    if (item) select(item);
  });
  on("bands", "click", ({ offsetX, offsetY }) => {
    const item = bandAt(offsetX, offsetY);
    if (item) select(item, false);
  });
  on("bands", "mousemove", ({ target, offsetX, offsetY }) => {
    const item = bandAt(offsetX, offsetY);
    target.title = item?.text ?? item?.kind.description ?? "";
  });
  on("reject-listed", "click", () => decide(listed, true));
  on("keep-listed", "click", () => decide(listed, false));
  element("save").disabled = element("load").disabled = !repairs.length;
  on("save", "click", () => {
    saveDecisions();
    markSaved();
    element("saved-count").textContent = element("tally").textContent;
    element("saved").showModal();
  });
  on("load", "click", () => element("file").click());
  on("file", "change", async ({ target }) => {
    try {
      const rejected = await readDecisions(target.files[0]);
      if (unsaved() && !confirm("Replace the decisions that you have not saved?")) return;
      view.rejected = rejected;
      decide([], true);
      markSaved();
    } catch (error) {
      element("refusal").textContent = error.message;
      element("refused").showModal();
    } finally {
      target.value = ""; // so that the same file can be chosen again
    }
  });
  addEventListener("beforeunload", (event) => unsaved() && event.preventDefault());
}

const KEYS = {
  arrowleft: ({ shiftKey }) => turn(shiftKey ? -1 : -view.seconds),
  arrowright: ({ shiftKey }) => turn(shiftKey ? 1 : view.seconds),
  arrowup: () => stepMenu("sensitivity", -1),
  arrowdown: () => stepMenu("sensitivity", 1),
  home: () => goTo(0),
  end: () => goTo(recording.duration),
  f: fitPage,
  b: () => show("both"),
  c: () => show("cleaned"),
  o: () => show("original"),
  r: () => show("removed"),
  m: () => {
    const { selectedIndex, length } = element("montage");
    stepMenu("montage", selectedIndex + 1 < length ? 1 : -selectedIndex);
  },
  n: () => selectNext(1),
  p: () => selectNext(-1),
  x: () => toggle(view.selected),
};

addEventListener("keydown", (event) => {
  const action = KEYS[event.key.toLowerCase()];
  const typing = event.target.matches("select, #time") || document.querySelector("dialog[open]");
  const combined = event.ctrlKey || event.metaKey || event.altKey;
  if (!action || typing || combined || element("review").hidden) return;
  event.preventDefault();
  action(event);
});

element("failure").hidden = true;
element("bands").style.height = `${bandsHeight}px`;
element("axis").style.height = `${AXIS_HEIGHT}px`;
element("timeline").style.height = `${timelineHeight}px`;
view.start = heldPages[0] * recording.pageSeconds;
fillMenus();
bindViewControls();
bindDecisions();
sortList();
markSaved();
const probes = [0.1, 0.3, 0.5, 0.7, 0.9].map((share) => heldPages[(share * heldPages.length) | 0]);
await fitSensitivity(
  probes.map((page) => page * recording.pageSeconds),
  USUAL_SENSITIVITY,
).catch(showFailure);
new ResizeObserver(() => {
  drawList();
  redraw();
}).observe(element("paper"));
