// The sections that a page holds, as reports/explorer.py wrote them. Axes are in the order of
// NumPy, with time last, and a place is one index for each axis of the whole survey.
/* exported readSurvey, axisValue, axisTitle, quantity */
"use strict";

// The lowest code stands for a value that was not estimated.
function decodeLayer(layer) {
  const text = atob(layer.codes);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const codes = new (layer.bits === 8 ? Int8Array : Int16Array)(bytes.buffer);
  const none = -Math.pow(2, layer.bits - 1);
  return Object.assign({}, layer, { at: (k) => (codes[k] === none ? NaN : layer.step * codes[k]) });
}

// A section or a map, with every `stride`-th sample of the axes other than `axis`. Time runs down,
// and every plan has the first axis up and the second across, as the printed maps do.
function plane(axes, axis, index, stride, offset) {
  const [first, second] = axes.map((_, k) => k).filter((k) => k !== axis);
  const count = (k) => Math.ceil(axes[k].n / stride);
  const isPlan = axis === 2;
  const [across, down] = isPlan ? [second, first] : [first, second];
  const [width, height] = [count(across), count(down)];
  const turned = (y) => (isPlan ? height - 1 - y : y);
  return {
    axis, index, across, down, width, height, isPlan,
    value: (layer, x, y) => layer.at(offset + (isPlan ? turned(y) * width + x : x * height + y)),
    // From the pixels of the plane to the indices of the survey, and back.
    indices: (x, y) => [x * stride, turned(y) * stride],
    pixel: (place) => [place[across] / stride, turned(place[down] / stride)],
  };
}

function readSurvey(data) {
  if (data.axes.length === 1) { // a single trace is a section one trace wide
    data.axes.unshift({ label: "Trace", unit: "", n: 1, o: 1, d: 1 });
    data.start.unshift(0);
    for (const zone of data.zones) zone.unshift([0, 0]);
  }
  let offset = 0;
  const sections = data.sections.map(({ axis, index }) => {
    const section = plane(data.axes, axis, index, data.stride, offset);
    offset += section.width * section.height;
    return section;
  });
  return Object.assign({}, data, {
    isVolume: data.axes.length === 3,
    images: data.images.map(decodeLayer),
    overlays: data.overlays.map(decodeLayer),
    maps: data.maps.map(decodeLayer),
    plan: plane(data.axes, 2, 0, data.mapStride, 0),
    along: (axis) => sections.filter((section) => section.axis === axis || section.axis < 0),
    nearest(axis, place) {
      const distance = (section) => Math.abs(section.index - place[axis]);
      return this.along(axis).reduce((a, b) => (distance(b) < distance(a) ? b : a));
    },
  });
}

function axisValue(axis, index) {
  return Number((axis.o + axis.d * index).toPrecision(8));
}

function axisTitle(axis) {
  return axis.unit ? axis.label + " (" + axis.unit + ")" : axis.label;
}

function quantity(axis, index) {
  return (axis.label + " " + axisValue(axis, index) + " " + axis.unit).trim();
}
