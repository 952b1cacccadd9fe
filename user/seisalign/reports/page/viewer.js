// The viewer's state, and what keys, clicks and sliders do to it. Text is only ever set as text.
/* global FRAME, readSurvey, axisValue, paintSection, paintMap */
"use strict";

const element = (id) => document.getElementById(id);
const survey = readSurvey(JSON.parse(element("data").textContent));
const isVolume = survey.axes.length === 3;
const state = { place: survey.start, section: null, view: null, showsBase: true, drag: null };

const chosen = (id) => element(id).selectedIndex;
const shownImage = () => survey.images[state.showsBase ? 0 : 1 + chosen("stage")];
const quantity = (axis, index) => (axis.label + " " + axisValue(axis, index) + " " + axis.unit).trim();

function paint() {
  const { section, view } = state;
  const image = shownImage();
  const overlay = survey.overlays[chosen("overlay")];
  const [opacity, clip] = ["opacity", "clip"].map((id) => element(id).value / 100);
  paintSection(element("section"), survey, { section, view, image, overlay, opacity, clip });
  const where = isVolume ? ", at " + quantity(survey.axes[section.axis], section.index) : "";
  element("caption").textContent = image.label + where;
  if (isVolume && survey.maps.length) {
    const layer = survey.maps[chosen("mapped")];
    paintMap(element("map"), survey, layer, section);
    element("map-caption").textContent = "The extreme of each trace, in full colour at " +
      layer.clip.toPrecision(2) + ". " + survey.axes[1].label + " runs across, and " +
      survey.axes[0].label.toLowerCase() + " down.";
  }
}

function showAll() {
  state.view = { x: 0, y: 0, width: state.section.width, height: state.section.height };
  paint();
}

function show(section) {
  const turned = !state.section || state.section.axis !== section.axis;
  state.section = section;
  if (isVolume) element("direction").selectedIndex = section.axis;
  if (turned) showAll();
  else paint();
}

function goTo(place, axis) {
  state.place = place;
  show(isVolume ? survey.nearest(axis, place) : survey.sections[0]);
}

function step(count) {
  const sections = survey.along(state.section.axis);
  const next = sections[sections.indexOf(state.section) + count] || state.section;
  state.place[next.axis] = next.index;
  show(next);
}

function flicker() {
  state.showsBase = !state.showsBase;
  paint();
}

function nextStage() {
  element("stage").selectedIndex = (chosen("stage") + 1) % element("stage").length;
  state.showsBase = false;
  paint();
}

// Where an event is on a canvas, as shares of the picture within a frame.
function shares(event, frame) {
  const canvas = event.target;
  const box = canvas.getBoundingClientRect();
  const x = ((event.clientX - box.left) * canvas.width) / box.width - frame.left;
  const y = ((event.clientY - box.top) * canvas.height) / box.height - frame.top;
  return [x / (canvas.width - frame.left - frame.right), y / (canvas.height - frame.top - frame.bottom)];
}

// Puts the point (x, y) of the section at some shares of a view of this size, as far as it can.
function place(x, y, [across, down], width, height) {
  const within = (first, size, whole) => Math.max(0, Math.min(first, whole - size));
  state.view = {
    x: within(x - across * width, width, state.section.width),
    y: within(y - down * height, height, state.section.height),
    width,
    height,
  };
  paint();
}

function pointAt([across, down]) {
  return [state.view.x + across * state.view.width, state.view.y + down * state.view.height];
}

function zoom(at, factor) {
  const size = (now, whole) => Math.min(whole, Math.max(8, now * factor));
  const { view, section } = state;
  place(...pointAt(at), at, size(view.width, section.width), size(view.height, section.height));
}

function readOut(at) {
  if (at.some((share) => share < 0 || share >= 1)) return;
  const { section } = state;
  const [x, y] = pointAt(at).map(Math.floor);
  const indices = survey.axes.map(() => section.index);
  indices[section.across] = x * survey.stride;
  indices[section.down] = y * survey.stride;
  const values = [shownImage(), ...survey.overlays].map((layer) =>
    layer.label + ": " + Number(survey.value(layer, section, x, y).toPrecision(layer.bits / 4)));
  const places = survey.axes.map((axis, k) => quantity(axis, indices[k]));
  element("readout").textContent = places.concat(values).join(" · ");
}

function listenToSection(canvas) {
  canvas.onpointerdown = (event) => {
    state.drag = { point: pointAt(shares(event, FRAME)), x: event.clientX, y: event.clientY };
  };
  canvas.onpointermove = (event) => {
    const at = shares(event, FRAME);
    if (state.drag && event.buttons) place(...state.drag.point, at, state.view.width, state.view.height);
    readOut(at);
  };
  canvas.onclick = (event) => {
    const from = state.drag;
    if (!from || Math.hypot(event.clientX - from.x, event.clientY - from.y) < 4) flicker();
    state.drag = null;
  };
  canvas.onwheel = (event) => {
    event.preventDefault();
    zoom(shares(event, FRAME), event.deltaY > 0 ? 1.25 : 0.8);
  };
}

function listenToKeys() {
  const turn = (count) => goTo(state.place, (state.section.axis + count) % 3);
  const keys = { f: flicker, r: nextStage, 0: showAll, "+": () => zoom([0.5, 0.5], 0.8), "-": () => zoom([0.5, 0.5], 1.25) };
  const arrows = { arrowleft: () => step(-1), arrowright: () => step(1), arrowup: () => turn(2), arrowdown: () => turn(1) };
  document.onkeydown = (event) => {
    const name = event.key.toLowerCase();
    const box = element("viewer").getBoundingClientRect();
    const inControl = ["INPUT", "SELECT"].includes(event.target.tagName);
    const action = keys[name] || (isVolume && !inControl && arrows[name]);
    if (!action || event.ctrlKey || event.metaKey || event.altKey || box.bottom < 0) return;
    event.preventDefault();
    action();
  };
}

function listenToControls() {
  const fill = (id, labels) => labels.forEach((label) => element(id).add(new Option(label)));
  fill("stage", survey.images.slice(1).map((layer) => layer.label));
  fill("overlay", survey.overlays.map((layer) => layer.label).concat("None"));
  fill("mapped", survey.maps.map((layer) => layer.label));
  fill("direction", survey.axes.map((axis) => axis.label));
  for (const id of ["stage", "overlay", "opacity", "clip", "mapped"]) element(id).oninput = paint;
  element("flicker").onclick = flicker;
  element("direction").oninput = () => goTo(state.place, chosen("direction"));
  element("map").onclick = (event) => {
    const [across, down] = shares(event, { left: 0, top: 0, right: 0, bottom: 0 });
    const trace = [down, across].map((share, k) => Math.floor(share * survey.axes[k].n));
    goTo(trace.concat(state.place[2]), state.section.axis % 2);
  };
  for (const link of document.querySelectorAll(".place")) {
    link.onclick = () => {
      const target = link.dataset.place.split(",").map(Number);
      goTo(target, 0);
      if (target.length > 1) place(...target.slice(-2).map((k) => k / survey.stride), [0.5, 0.5],
        state.section.width / 2, state.section.height / 2);
    };
  }
}

listenToControls();
listenToKeys();
listenToSection(element("section"));
element("viewer").hidden = false;
element("plan").hidden = !isVolume;
goTo(state.place, 0);
