// The sections that a page holds, as reports/explorer.py wrote them. Axes are in the order of
// NumPy, with time last, and a place is one index for each axis of the whole survey.
/* exported readSurvey, axisValue, axisTitle */
"use strict";

function decodeLayer(layer) {
  const text = atob(layer.codes);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const Codes = layer.bits === 8 ? Int8Array : Int16Array;
  return Object.assign({}, layer, { codes: new Codes(bytes.buffer) });
}

// Gives each section the axes that run across and down it, its size, and where its samples start.
function layOut(data) {
  let offset = 0;
  return data.sections.map((section) => {
    const [across, down] = data.axes.map((_, k) => k).filter((k) => k !== section.axis);
    const [width, height] = [across, down].map((k) => Math.ceil(data.axes[k].n / data.stride));
    const laid = Object.assign({ across, down, width, height, offset }, section);
    offset += width * height;
    return laid;
  });
}

function readSurvey(data) {
  if (data.axes.length === 1) { // a single trace is a section one trace wide
    data.axes.unshift({ label: "Trace", unit: "", n: 1, o: 1, d: 1 });
    data.start.unshift(0);
  }
  const sections = layOut(data);
  return Object.assign({}, data, {
    sections,
    images: data.images.map(decodeLayer),
    overlays: data.overlays.map(decodeLayer),
    maps: data.maps.map(decodeLayer),
    along: (axis) => sections.filter((section) => section.axis === axis),
    nearest(axis, place) {
      const distance = (section) => Math.abs(section.index - place[axis]);
      return this.along(axis).reduce((a, b) => (distance(b) < distance(a) ? b : a));
    },
    value: (layer, section, x, y) => layer.step * layer.codes[section.offset + x * section.height + y],
  });
}

function axisValue(axis, index) {
  return Number((axis.o + axis.d * index).toPrecision(8));
}

function axisTitle(axis) {
  return axis.unit ? axis.label + " (" + axis.unit + ")" : axis.label;
}
