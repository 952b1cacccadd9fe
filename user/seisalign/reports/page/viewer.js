// The viewer's state, and all that the page shows of it. Text is only ever set as text.
/* global readSurvey, axisValue, quantity, paintPlane */
/* exported update, bounded, fitted, hover, mapOverlay */
"use strict";

const element = (id) => document.getElementById(id);
const survey = readSurvey(JSON.parse(element("data").textContent));
const labels = [...new Set(survey.overlays.map((layer) => layer.label))];
const bounded = (value, low, high) => Math.max(low, Math.min(value, high));

// Every entry is a list of numbers, or one, between these limits, so the address can hold it.
// `place` is the mark, at which the sections cut each other and values are read.
// `view` is the part that shows, as shares: its left, its top, its width and its height.
// The viewer flickers between the image that follows the base by `stage`, and the one numbered `against`.
// It is `flipped` while it shows the latter. The `gain` is in decibels.
const lastIndices = survey.axes.map((axis) => axis.n - 1);
const LIMITS = {
  axis: [0, survey.isVolume ? 2 : 0], place: [0, lastIndices], view: [0, [1, 1, 1, 1]],
  stage: [0, survey.images.length - 2], against: [0, survey.images.length - 1], flipped: [0, 1], gain: [-20, 20],
  overlay: [0, labels.length], opacity: [0, 100], clip: [2, 200], zone: [-1, survey.zones.length - 1],
};
const WHOLE = [0, 0, 1, 1];
const FIRST = {
  axis: 0, place: survey.start, view: WHOLE, stage: survey.firstStage, against: 0, flipped: 1, gain: 0,
  overlay: 0, opacity: 60, clip: 100, zone: -1,
};
const state = {};

const shownSection = () => survey.nearest(state.axis, state.place);
const shownImage = () => survey.images[state.flipped ? state.against : 1 + state.stage];
// The base has no overlays of its own, and shows those of the monitor that it flickers against.
const shownMonitor = () => shownImage().monitor || survey.images[1 + state.stage].monitor;
const ofMonitor = (layers) => layers.filter((layer) => layer.monitor === shownMonitor());
const chosen = (layers) => ofMonitor(layers).find((layer) => layer.label === labels[state.overlay]);
const mapOverlay = (layers) => chosen(layers) || ofMonitor(layers)[0];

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

// The sample of the section that is nearest to a place, as its pixel and its own place.
function sampleNear(section, wanted) {
  const [x, y] = section.pixel(wanted).map((k, n) => bounded(Math.round(k), 0, [section.width, section.height][n] - 1));
  const place = survey.axes.map(() => section.index);
  [place[section.across], place[section.down]] = section.indices(x, y);
  return [x, y, place];
}

function readoutOf(section, wanted) {
  const [x, y, place] = sampleNear(section, wanted);
  const values = [shownImage(), ...ofMonitor(survey.overlays)].map((layer) => {
    const value = section.value(layer, x, y);
    const clipped = layer.bits === 8 && Math.abs(value) > 126.5 * layer.step;
    const text = (clipped ? "beyond " : "") + Number(value.toPrecision(layer.bits / 4));
    return layer.label + ": " + (isNaN(value) ? "not estimated" : text);
  });
  return survey.axes.map((axis, k) => quantity(axis, place[k])).concat(values).join(" · ");
}

// The reading follows a pointer over the picture, and returns to the mark when that leaves.
function hover(place) {
  element("readout").textContent = readoutOf(shownSection(), place || state.place);
}

function rangeOf(axis) {
  const ends = [0, axis.n - 1].map((index) => axisValue(axis, index)).sort((a, b) => a - b);
  return (ends.join(" to ") + " " + axis.unit).trim();
}

function paintCanvases(section) {
  const zone = survey.zones[state.zone];
  const outline = zone ? [[zone.map((side) => side[0]), zone.map((side) => side[1]), "#e69f00"]] : [];
  const side = zone && zone[section.axis];
  const cut = !side || (side[0] <= section.index && section.index <= side[1]);
  const picture = (plane, [x, y, width, height], more) => Object.assign({
    plane, clip: state.clip / 100, mark: sampleNear(section, state.place)[2],
    view: { x: x * plane.width, y: y * plane.height, width: width * plane.width, height: height * plane.height },
  }, more);
  paintPlane(element("section"), survey, picture(section, state.view, {
    image: shownImage(), gain: Math.pow(10, state.gain / 20), overlay: chosen(survey.overlays),
    opacity: state.opacity / 100, grey: 150, boxes: cut ? outline : [],
  }));
  if (!survey.isVolume) return;
  const ends = [[0, 0, 0], lastIndices].map((place) => Object.assign([...place], { [section.axis]: section.index }));
  paintPlane(element("map"), survey, picture(survey.plan, WHOLE, {
    overlay: mapOverlay(survey.maps), opacity: 1, grey: 245,
    boxes: outline.concat(section.axis < 2 ? [[...ends, "#000"]] : []),
  }));
}

// The one way to change anything. Controls are set from the state, and are never read for it.
function update(changes) {
  Object.assign(state, changes);
  const section = shownSection();
  for (const id of ["stage", "against", "overlay", "axis"]) element(id).selectedIndex = state[id];
  for (const id of ["gain", "opacity", "clip"]) element(id).value = state[id];
  Object.assign(element("slide"), { max: lastIndices[state.axis], value: state.place[state.axis] });
  element("typed").value = axisValue(survey.axes[state.axis], state.place[state.axis]);
  Object.assign(element("range"), { className: "", textContent: "From " + rangeOf(survey.axes[state.axis]) });
  element("caption").textContent = captionOf(section);
  hover(null);
  paintCanvases(section);
  const text = (value) => [].concat(value).map((x) => Number(x.toFixed(4))).join(",");
  history.replaceState(null, "", "#" + Object.keys(LIMITS).map((key) => key + "=" + text(state[key])).join("&"));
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
  fill("against", survey.images.map((layer) => layer.label));
  fill("overlay", labels.concat("None"));
  fill("axis", survey.axes.map((axis) => axis.label));
  element("viewer").hidden = false;
  element("plan").hidden = element("sections").hidden = !survey.isVolume;
  window.onhashchange = window.onpageshow = readAddress;
  window.onresize = () => update({});
  readAddress();
}

start();
