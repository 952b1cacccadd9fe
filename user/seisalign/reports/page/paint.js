// Draws sections, maps, axes and scales on canvases.
/* global axisValue, axisTitle */
/* exported FRAME, paintSection, paintMap */
"use strict";

const FRAME = { left: 66, top: 8, right: 84, bottom: 42 }; // pixels about a section
const RED = [190, 20, 30];
const BLUE = [20, 80, 190];

// A colour and its strength, from 0 to 1. Zero is clear, so that the image shows through.
function tint(share) {
  return [share < 0 ? BLUE : RED, Math.min(Math.abs(share), 1)];
}

// A canvas with one pixel for each sample. `shade` gives its grey level, and its overlay or zero.
function raster(width, height, shade, opacity) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const pixels = new ImageData(width, height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const [grey, share] = shade(x, y);
      const [colour, strength] = tint(share);
      const at = 4 * (y * width + x);
      for (let k = 0; k < 3; k++) pixels.data[at + k] = grey + (colour[k] - grey) * strength * opacity;
      pixels.data[at + 3] = 255;
    }
  }
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}

// Round values of an axis between two indices, each with its share of the way between them.
function ticks(axis, first, last) {
  const [from, to] = [axisValue(axis, first), axisValue(axis, last)];
  const rough = Math.abs(to - from) / 8 || 1;
  const decade = Math.pow(10, Math.floor(Math.log10(rough)));
  const step = decade * [1, 2, 5, 10].find((k) => k * decade >= rough);
  const found = [];
  for (let k = Math.ceil(Math.min(from, to) / step); k * step <= Math.max(from, to); k++) {
    found.push([Number((k * step).toPrecision(8)), (k * step - from) / (to - from)]);
  }
  return found;
}

function paintAxes(pen, survey, section, view, width, height) {
  const ends = (first, count) => [(first - 0.5) * survey.stride, (first + count - 0.5) * survey.stride];
  const [across, down] = [survey.axes[section.across], survey.axes[section.down]];
  Object.assign(pen, { textAlign: "center", textBaseline: "middle" });
  for (const [value, share] of ticks(across, ...ends(view.x, view.width))) {
    pen.fillRect(FRAME.left + share * width, FRAME.top + height, 1, 4);
    pen.fillText(value, FRAME.left + share * width, FRAME.top + height + 14);
  }
  pen.fillText(axisTitle(across), FRAME.left + width / 2, FRAME.top + height + 32);
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText(axisTitle(down), -FRAME.top - height / 2, 12);
  pen.restore();
  pen.textAlign = "right";
  for (const [value, share] of ticks(down, ...ends(view.y, view.height))) {
    pen.fillRect(FRAME.left - 4, FRAME.top + share * height, 4, 1);
    pen.fillText(value, FRAME.left - 7, FRAME.top + share * height);
  }
}

function paintScale(pen, overlay, clip, opacity, left, height) {
  const share = (y) => 1 - ((overlay.signed ? 2 : 1) * y) / 100;
  pen.drawImage(raster(1, 101, (_, y) => [200, share(y)], opacity), left, FRAME.top + 8, 14, height - 16);
  pen.textAlign = "left";
  for (const y of [0, 50, 100]) {
    pen.fillText(Number((share(y) * clip).toPrecision(3)), left + 18, FRAME.top + 8 + (y / 100) * (height - 16));
  }
}

// `view` is the part that shows, in the samples of the section.
function paintSection(canvas, survey, { section, view, image, overlay, opacity, clip }) {
  const pen = canvas.getContext("2d");
  const width = canvas.width - FRAME.left - FRAME.right;
  const height = canvas.height - FRAME.top - FRAME.bottom;
  const shade = (x, y) => [
    Math.max(0, Math.min(255, 150 + (125 * survey.value(image, section, x, y)) / image.clip)),
    overlay ? survey.value(overlay, section, x, y) / (clip * overlay.clip) : 0,
  ];
  pen.clearRect(0, 0, canvas.width, canvas.height);
  Object.assign(pen, { font: "13px system-ui, sans-serif", fillStyle: "#222" });
  const picture = raster(section.width, section.height, shade, opacity);
  pen.drawImage(picture, view.x, view.y, view.width, view.height, FRAME.left, FRAME.top, width, height);
  paintAxes(pen, survey, section, view, width, height);
  if (overlay) paintScale(pen, overlay, clip * overlay.clip, opacity, FRAME.left + width + 8, height);
}

// The first axis runs down the map and the second across. A line marks the section that shows.
function paintMap(canvas, survey, layer, section) {
  const pen = canvas.getContext("2d");
  const [height, width] = [0, 1].map((k) => Math.ceil(survey.axes[k].n / survey.mapStride));
  const shade = (x, y) => [245, (layer.step * layer.codes[y * width + x]) / layer.clip];
  pen.drawImage(raster(width, height, shade, 1), 0, 0, canvas.width, canvas.height);
  const share = (section.index + 0.5) / survey.axes[section.axis].n;
  pen.fillStyle = "#000";
  if (section.axis === 0) pen.fillRect(0, share * canvas.height - 1, canvas.width, 2);
  if (section.axis === 1) pen.fillRect(share * canvas.width - 1, 0, 2, canvas.height);
}
