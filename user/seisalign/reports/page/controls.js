// What keys, pointers and controls do to the viewer's state.
/* global WHOLE, element, survey, state, lastIndices, update, hover, bounded, fitted, rangeOf */
/* global shownSection, mapOverlay, captioned */
"use strict";

const MIDDLE = [0.5, 0.5];
const placed = (place, changes) => Object.assign([...place], changes);
const inSection = (at) => at.map((share, k) => state.view[k] + share * state.view[k + 2]);
const resized = (factor) => state.view.slice(2).map((size) => size * factor);
const isInside = (at) => at.every((share) => share >= 0 && share < 1);

// Where an event is on a canvas, as shares of the picture within its frame.
function shares({ target, clientX, clientY }) {
  const [box, frame] = [target.getBoundingClientRect(), target.frame];
  return [(clientX - box.left - frame.left) / frame.width, (clientY - box.top - frame.top) / frame.height];
}

// The place at some shares of a whole plane, and the shares at a place.
function placeAt(plane, [across, down]) {
  const pixel = (share, count) => bounded(Math.floor(share * count), 0, count - 1);
  const [x, y] = plane.indices(pixel(across, plane.width), pixel(down, plane.height));
  return placed(state.place, { [plane.across]: x, [plane.down]: y });
}

function sharesAt(plane, place) {
  const [x, y] = plane.pixel(place);
  return [(x + 0.5) / plane.width, (y + 0.5) / plane.height];
}

function goTo(index) {
  update({ place: placed(state.place, { [state.axis]: bounded(Math.round(index), 0, lastIndices[state.axis]) }) });
}

// A decimal comma is taken for a point. What is no section of the survey moves nothing, and is named.
function goToTyped(text) {
  const axis = survey.axes[state.axis];
  const number = text.replace(axis.unit, "").replace(",", ".").trim();
  const index = Math.round((Number(number || NaN) - axis.o) / axis.d);
  if (index >= 0 && index < axis.n) goTo(index);
  else {
    update({});
    Object.assign(element("range"), { className: "wrong", textContent: "Give " + rangeOf(axis) + ", not " + text });
  }
}

function step(count) {
  const sections = survey.along(state.axis);
  const next = sections[sections.indexOf(shownSection()) + count];
  if (next) goTo(next.index);
}

const turnTo = (axis) => survey.isVolume && update({ axis, view: WHOLE });
const show = (stage) => update({ stage, flipped: 0 });
const flicker = () => update({ flipped: 1 - state.flipped });
const zoomAt = (at, factor) => update({ view: fitted(inSection(at), at, resized(factor)) });
const zoomOnMark = (factor) => update({ view: fitted(sharesAt(shownSection(), state.place), MIDDLE, resized(factor)) });
const pan = (x, y) => update({ view: fitted(inSection([x / 4, y / 4]), [0, 0], resized(1)) });

// Against the monitor before, at the same stage of its processing. The first takes the one after it.
function flickerMonitors() {
  const monitors = new Set(survey.images.slice(1).map((image) => image.monitor));
  const [shown, stages] = [1 + state.stage, (survey.images.length - 1) / monitors.size];
  if (monitors.size > 1) update({ against: shown > stages ? shown - stages : shown + stages, flipped: 1 - state.flipped });
}

// By one sample. The view follows.
function moveMark(x, y) {
  const section = shownSection();
  const [across, down] = sharesAt(section, state.place);
  const to = [across + x / section.width, down + y / section.height];
  const at = to.map((share, k) => bounded((share - state.view[k]) / state.view[k + 2], 0.05, 0.95));
  update({ place: placeAt(section, to), view: fitted(to, at, resized(1)) });
}

// Show the whole of the nearest section through a trace, and mark the extreme that the map has there.
function showTrace(place) {
  const distance = (axis) => Math.abs(survey.nearest(axis, place).index - place[axis]);
  const usual = state.axis % 2;
  const axis = distance(1 - usual) < distance(usual) ? 1 - usual : usual;
  const [section, overlay] = [survey.nearest(axis, place), mapOverlay(survey.overlays)];
  const x = bounded(Math.round(section.pixel(place)[0]), 0, section.width - 1);
  const sizes = Array.from({ length: section.height }, (_, y) => Math.abs(section.value(overlay, x, y)) || 0);
  const time = section.indices(x, sizes.indexOf(Math.max(...sizes)))[1];
  update({ axis, place: placed(place, { 2: time }), view: WHOLE });
}

function showZone(zone) {
  const [sides, axis] = [survey.zones[zone], state.axis % 2];
  const place = sides.map(([first, last]) => Math.floor((first + last) / 2));
  const section = survey.nearest(axis, place);
  const size = (k) => Math.max(0.3, (2 * (sides[k][1] - sides[k][0])) / survey.axes[k].n);
  const view = fitted(sharesAt(section, place), MIDDLE, [size(section.across), size(section.down)]);
  history.pushState(null, "", location.href); // so that Back returns to the view that was left
  update({ zone, axis, place, view });
  element("viewer").scrollIntoView();
  element("section").focus({ preventScroll: true });
}

function savePicture() {
  hover(null);
  const texts = [document.title, element("caption").textContent, "At the mark: " + element("readout").textContent];
  element("save").href = captioned(element("section"), texts).toDataURL();
}

function listenToSection(canvas) {
  let drag = null;
  canvas.onpointerdown = (event) => {
    drag = { point: inSection(shares(event)), x: event.clientX, y: event.clientY };
  };
  canvas.onpointermove = (event) => {
    const at = shares(event);
    if (drag && event.buttons) update({ view: fitted(drag.point, at, resized(1)) });
    else hover(isInside(at) && placeAt(shownSection(), inSection(at)));
  };
  canvas.onpointerleave = () => hover(null);
  canvas.onclick = (event) => {
    const [at, moved] = [shares(event), drag && Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 4];
    if (isInside(at) && !moved) update({ place: placeAt(shownSection(), inSection(at)) });
    drag = null;
  };
  canvas.onwheel = (event) => {
    if (!event.ctrlKey) return; // the plain wheel scrolls the page
    event.preventDefault();
    zoomAt(shares(event), event.deltaY > 0 ? 1.25 : 0.8);
  };
}

// The arrows up and down are left to scroll the page.
function listenToKeys() {
  const keys = {
    f: flicker, m: flickerMonitors, b: () => update({ against: 0, flipped: 1 }),
    r: () => show((state.stage + 1) % element("stage").length), t: () => turnTo((state.axis + 1) % 3),
    "+": () => zoomOnMark(0.8), "=": () => zoomOnMark(0.8), "-": () => zoomOnMark(1.25), 0: () => update({ view: WHOLE }),
    w: () => pan(0, -1), a: () => pan(-1, 0), s: () => pan(0, 1), d: () => pan(1, 0),
  };
  const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  document.onkeydown = (event) => {
    const arrow = !["INPUT", "SELECT"].includes(event.target.tagName) && arrows[event.key];
    let action = event.target.id !== "typed" && keys[event.key.toLowerCase()];
    if (arrow && event.shiftKey) action = () => moveMark(...arrow);
    else if (arrow && arrow[0] && survey.isVolume) action = () => step(arrow[0]);
    const box = element("section").getBoundingClientRect();
    if (!action || event.ctrlKey || event.metaKey || event.altKey || box.bottom < 0) return;
    event.preventDefault();
    action();
  };
}

function listenToControls() {
  // One who came to a control by pointer gets the arrows back; one who came by Tab keeps them there.
  let pointed = false;
  element("viewer").addEventListener("pointerdown", () => (pointed = true));
  element("viewer").addEventListener("keyup", (event) => (pointed = pointed && event.key !== "Tab"));
  element("viewer").addEventListener("change", () => pointed && element("section").focus({ preventScroll: true }));
  element("stage").oninput = () => show(element("stage").selectedIndex);
  element("against").oninput = () => update({ against: element("against").selectedIndex, flipped: 1 });
  element("overlay").oninput = () => update({ overlay: element("overlay").selectedIndex });
  for (const id of ["gain", "opacity", "clip"]) element(id).oninput = () => update({ [id]: Number(element(id).value) });
  element("axis").oninput = () => turnTo(element("axis").selectedIndex);
  element("slide").oninput = () => goTo(element("slide").value);
  element("typed").onchange = () => goToTyped(element("typed").value);
  element("flicker").onclick = flicker;
  element("save").onclick = savePicture;
  element("map").onclick = (event) => isInside(shares(event)) && showTrace(placeAt(survey.plan, shares(event)));
  for (const link of document.querySelectorAll("[data-zone]")) {
    link.onclick = (event) => {
      event.preventDefault();
      showZone(Number(link.dataset.zone));
    };
  }
}

listenToControls();
listenToKeys();
listenToSection(element("section"));
