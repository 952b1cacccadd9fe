// The viewer's state, and all that the page shows of it. Text is only ever set as text.
/* global readSurvey, axisValue, quantity, paintPlane */
/* exported update, bounded, fitted */
"use strict";

const element = (id) => document.getElementById(id);
const survey = readSurvey(JSON.parse(element("data").textContent));
const labels = [...new Set(survey.overlays.map((layer) => layer.label))];
const bounded = (value, low, high) => Math.max(low, Math.min(value, high));

// Every entry is a list of numbers, or one, between these limits, so the address can hold it.
// `place` is where the sections cut each other, and `pointer` where values are read in one.
// `view` is the part that shows, as shares: its left, its top, its width and its height.
const lastIndices = survey.axes.map((axis) => axis.n - 1);
const LIMITS = {
  axis: [0, survey.isVolume ? 2 : 0], place: [0, lastIndices], pointer: [0, lastIndices],
  view: [0, [1, 1, 1, 1]], base: [0, 1], stage: [0, survey.images.length - 2], overlay: [0, labels.length],
  opacity: [0, 100], clip: [2, 200], zone: [-1, survey.zones.length - 1],
};
const WHOLE = [0, 0, 1, 1];
const FIRST = {
  axis: 0, place: survey.start, pointer: survey.start, view: WHOLE, base: 1,
  stage: survey.firstStage, overlay: 0, opacity: 60, clip: 100, zone: -1,
};
const state = {};

const shownSection = () => survey.nearest(state.axis, state.place);
const shownImage = () => survey.images[state.base ? 0 : 1 + state.stage];
const ofStage = (layers) => layers.filter((layer) => layer.monitor === survey.images[1 + state.stage].monitor);
const chosen = (layers) => ofStage(layers).find((layer) => layer.label === labels[state.overlay]);

// The view of this size that has the point (x, y) at some shares of it, as far as it can.
function fitted([x, y], [across, down], [width, height]) {
  [width, height] = [width, height].map((size) => bounded(size, 0.01, 1));
  return [bounded(x - across * width, 0, 1 - width), bounded(y - down * height, 0, 1 - height), width, height];
}

function captionOf(section) {
  const [image, overlay, axis] = [shownImage(), chosen(survey.overlays), survey.axes[section.axis]];
  const parts = [image.label + image.remark + (axis ? ", at " + quantity(axis, section.index) : "")];
  if (overlay) parts.push(overlay.label + (overlay.monitor && " of " + overlay.monitor));
  if (axis && section.index !== state.place[section.axis]) {
    parts.push(quantity(axis, state.place[section.axis]) + " is not kept, and this is the nearest");
  }
  return parts.join(" · ");
}

// The sample of the section that is nearest to the pointer, as its pixel and its place.
function pointedAt(section) {
  const [x, y] = section.pixel(state.pointer).map((k, n) => bounded(Math.round(k), 0, [section.width, section.height][n] - 1));
  const place = survey.axes.map(() => section.index);
  [place[section.across], place[section.down]] = section.indices(x, y);
  return [x, y, place];
}

function readoutOf(section) {
  const [x, y, place] = pointedAt(section);
  const values = [shownImage(), ...ofStage(survey.overlays)].map((layer) => {
    const value = section.value(layer, x, y);
    const clipped = layer.bits === 8 && Math.abs(value) > 126.5 * layer.step;
    const text = (clipped ? "beyond " : "") + Number(value.toPrecision(layer.bits / 4));
    return layer.label + ": " + (isNaN(value) ? "not estimated" : text);
  });
  return survey.axes.map((axis, k) => quantity(axis, place[k])).concat(values).join(" · ");
}

function paintCanvases(section) {
  const zone = survey.zones[state.zone];
  const outline = zone ? [[zone.map((side) => side[0]), zone.map((side) => side[1]), "#e69f00"]] : [];
  const side = zone && zone[section.axis];
  const cut = !side || (side[0] <= section.index && section.index <= side[1]);
  const picture = (plane, [x, y, width, height], more) => Object.assign({
    plane, clip: state.clip / 100,
    view: { x: x * plane.width, y: y * plane.height, width: width * plane.width, height: height * plane.height },
  }, more);
  const pointer = pointedAt(section)[2];
  paintPlane(element("section"), survey.axes, picture(section, state.view, {
    image: shownImage(), overlay: chosen(survey.overlays), opacity: state.opacity / 100, grey: 150,
    boxes: (cut ? outline : []).concat([[pointer, pointer, "#000"]]),
  }));
  if (!survey.isVolume) return;
  const ends = [[0, 0, 0], lastIndices].map((place) => Object.assign([...place], { [section.axis]: section.index }));
  paintPlane(element("map"), survey.axes, picture(survey.plan, WHOLE, {
    overlay: chosen(survey.maps) || ofStage(survey.maps)[0], opacity: 1, grey: 245,
    boxes: outline.concat(section.axis < 2 ? [[...ends, "#000"]] : []),
  }));
}

// The one way to change anything. Controls are set from the state, and are never read for it.
function update(changes) {
  Object.assign(state, changes);
  const section = shownSection();
  for (const id of ["stage", "overlay", "axis"]) element(id).selectedIndex = state[id];
  for (const id of ["opacity", "clip"]) element(id).value = state[id];
  Object.assign(element("slide"), { max: lastIndices[state.axis], value: state.place[state.axis] });
  element("typed").value = axisValue(survey.axes[state.axis], state.place[state.axis]);
  element("caption").textContent = captionOf(section);
  element("readout").textContent = readoutOf(section);
  paintCanvases(section);
  const text = (value) => [].concat(value).map((x) => Number(x.toFixed(4))).join(",");
  const address = "#" + Object.keys(LIMITS).map((key) => key + "=" + text(state[key])).join("&");
  // Browsers limit how often an address may change, and a pointer moves all the time.
  if (Object.keys(changes).join() !== "pointer") history.replaceState(null, "", address);
}

// What an address does not give, or gives wrongly, is as the page first opens.
function readAddress() {
  const [given, found] = [new URLSearchParams(location.hash.slice(1)), Object.assign({}, FIRST)];
  for (const [key, [low, high]] of Object.entries(LIMITS)) {
    const values = (given.get(key) || "none").split(",").map((x) => (key === "view" ? Number(x) : Math.round(x)));
    const highs = [].concat(high);
    if (values.length === highs.length && values.every((x, k) => low <= x && x <= highs[k])) {
      found[key] = Array.isArray(high) ? values : values[0];
    }
  }
  update(Object.assign(found, { view: fitted(found.view, [0, 0], found.view.slice(2)) }));
}

function start() {
  const fill = (id, texts) => texts.forEach((text) => element(id).add(new Option(text)));
  fill("stage", survey.images.slice(1).map((layer) => layer.label));
  fill("overlay", labels.concat("None"));
  fill("axis", survey.axes.map((axis) => axis.label));
  element("viewer").hidden = false;
  element("plan").hidden = element("sections").hidden = !survey.isVolume;
  window.onhashchange = window.onpageshow = readAddress;
  window.onresize = () => update({});
  readAddress();
}

start();
