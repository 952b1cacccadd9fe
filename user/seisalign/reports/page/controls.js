// What keys, pointers and controls do to the viewer's state.
/* global FRAME, WHOLE, element, survey, state, lastIndices, update, bounded, fitted, shownSection, captioned */
"use strict";

const placed = (place, changes) => Object.assign([...place], changes);
const inSection = (at) => at.map((share, k) => state.view[k] + share * state.view[k + 2]);
const resized = (factor) => state.view.slice(2).map((size) => size * factor);

// Where an event is on a canvas, as shares of the picture within its frame.
function shares({ target, clientX, clientY }) {
  const box = target.getBoundingClientRect();
  return [
    (clientX - box.left - FRAME.left) / (box.width - FRAME.left - FRAME.right),
    (clientY - box.top - FRAME.top) / (box.height - FRAME.top - FRAME.bottom),
  ];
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

function step(count) {
  const sections = survey.along(state.axis);
  const next = sections[sections.indexOf(shownSection()) + count];
  if (next) goTo(next.index);
}

const turnTo = (axis) => survey.isVolume && update({ axis, view: WHOLE, pointer: state.place });
const flicker = () => update({ base: 1 - state.base });
const zoom = (at, factor) => update({ view: fitted(inSection(at), at, resized(factor)) });
const pan = (x, y) => update({ view: fitted(inSection([x / 4, y / 4]), [0, 0], resized(1)) });

// By one sample. The view follows, and the other sections will pass through it.
function point(x, y) {
  const section = shownSection();
  const [across, down] = sharesAt(section, state.pointer);
  const to = [across + x / section.width, down + y / section.height];
  const at = to.map((share, k) => bounded((share - state.view[k]) / state.view[k + 2], 0.05, 0.95));
  update({ pointer: placeAt(section, to), place: placeAt(section, to), view: fitted(to, at, resized(1)) });
}

function showZone(zone) {
  const [sides, axis] = [survey.zones[zone], state.axis % 2];
  const place = sides.map(([first, last]) => Math.floor((first + last) / 2));
  const section = survey.nearest(axis, place);
  const size = (k) => Math.max(0.3, (2 * (sides[k][1] - sides[k][0])) / survey.axes[k].n);
  const view = fitted(sharesAt(section, place), [0.5, 0.5], [size(section.across), size(section.down)]);
  update({ zone, axis, place, pointer: place, view });
  element("viewer").scrollIntoView();
  element("section").focus({ preventScroll: true });
}

function listenToSection(canvas) {
  let drag = null;
  const inside = (at) => at.every((share) => share >= 0 && share < 1);
  canvas.onpointerdown = (event) => {
    drag = { point: inSection(shares(event)), x: event.clientX, y: event.clientY };
  };
  canvas.onpointermove = (event) => {
    const at = shares(event);
    if (drag && event.buttons) update({ view: fitted(drag.point, at, resized(1)) });
    else if (inside(at)) update({ pointer: placeAt(shownSection(), inSection(at)) });
  };
  canvas.onclick = (event) => {
    const [at, moved] = [shares(event), drag && Math.hypot(event.clientX - drag.x, event.clientY - drag.y) > 4];
    const place = placeAt(shownSection(), inSection(at));
    if (inside(at) && !moved) update({ place, pointer: place });
    drag = null;
  };
  canvas.onwheel = (event) => {
    if (!event.ctrlKey) return; // the plain wheel scrolls the page
    event.preventDefault();
    zoom(shares(event), event.deltaY > 0 ? 1.25 : 0.8);
  };
}

function listenToKeys() {
  const [closer, middle] = [() => zoom(middle, 0.8), [0.5, 0.5]];
  const keys = {
    f: flicker, r: () => update({ stage: (state.stage + 1) % element("stage").length, base: 0 }),
    "+": closer, "=": closer, "-": () => zoom(middle, 1.25), 0: () => update({ view: WHOLE }),
    w: () => pan(0, -1), a: () => pan(-1, 0), s: () => pan(0, 1), d: () => pan(1, 0),
  };
  const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
  document.onkeydown = (event) => {
    const arrow = !["INPUT", "SELECT"].includes(event.target.tagName) && arrows[event.key];
    let action = event.target.id !== "typed" && keys[event.key.toLowerCase()];
    if (arrow && event.shiftKey) action = () => point(...arrow);
    else if (arrow && survey.isVolume) action = () => (arrow[0] ? step(arrow[0]) : turnTo((state.axis + 3 + arrow[1]) % 3));
    const hidden = element("viewer").getBoundingClientRect().bottom < 0;
    if (!action || event.ctrlKey || event.metaKey || event.altKey || hidden) return;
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
  for (const id of ["stage", "overlay"]) element(id).oninput = () => update({ [id]: element(id).selectedIndex });
  for (const id of ["opacity", "clip"]) element(id).oninput = () => update({ [id]: Number(element(id).value) });
  element("axis").oninput = () => turnTo(element("axis").selectedIndex);
  element("slide").oninput = () => goTo(element("slide").value);
  element("typed").onchange = ({ target }) => {
    const [axis, value] = [survey.axes[state.axis], parseFloat(target.value)];
    goTo(isNaN(value) ? state.place[state.axis] : (value - axis.o) / axis.d);
  };
  element("flicker").onclick = flicker;
  element("save").onclick = () => {
    const picture = captioned(element("section"), [document.title, element("caption").textContent]);
    element("save").href = picture.toDataURL();
  };
  element("map").onclick = (event) => {
    const place = placeAt(survey.plan, shares(event));
    update({ place, pointer: place, axis: state.axis % 2 });
  };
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
