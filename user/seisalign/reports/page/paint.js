// Draws a section or a map on a canvas, with its axes, its colour bar and any marks.
/* global axisValue, axisTitle */
/* exported paintPlane, captioned */
"use strict";

const MARGINS = { left: 62, top: 8, right: 76, bottom: 40 }; // pixels about a picture
const FONT = "13px system-ui, sans-serif";
const RED = [190, 20, 30];
const BLUE = [20, 80, 190];
const GREEN = [0, 120, 70];

// A colour and its strength, from 0 to 1. Red is slower, softer or later, and `low` is clear.
function tint(layer, value, clip) {
  const share = (value - layer.low) / (clip * (layer.high - layer.low)) || 0;
  if (!layer.red) return [GREEN, Math.max(0, Math.min(share, 1))];
  return [share * layer.red > 0 ? RED : BLUE, Math.min(Math.abs(share), 1)];
}

// A canvas with one pixel for each sample. `shade` gives its grey level and its tint.
function raster(width, height, shade, opacity) {
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const pixels = new ImageData(width, height);
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const [grey, [colour, strength]] = shade(x, y);
      const at = 4 * (y * width + x);
      for (let k = 0; k < 3; k++) pixels.data[at + k] = grey + (colour[k] - grey) * strength * opacity;
      pixels.data[at + 3] = 255;
    }
  }
  canvas.getContext("2d").putImageData(pixels, 0, 0);
  return canvas;
}

// About `count` round values between two, each with its share of the way between them.
function ticks(from, to, count) {
  const rough = Math.abs(to - from) / Math.max(count, 2) || 1;
  const decade = Math.pow(10, Math.floor(Math.log10(rough)));
  const step = decade * [1, 2, 5, 10].find((k) => k * decade >= rough);
  const found = [];
  for (let k = Math.ceil(Math.min(from, to) / step); k * step <= Math.max(from, to); k++) {
    found.push([Number((k * step).toPrecision(8)), (k * step - from) / (to - from)]);
  }
  return found;
}

function upright(pen, text, x, y) {
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.textAlign = "center";
  pen.fillText(text, -y, x);
  pen.restore();
}

function paintAxes(pen, axes, plane, view, width, height) {
  const [across, down] = [axes[plane.across], axes[plane.down]];
  const first = plane.indices(view.x - 0.5, view.y - 0.5);
  const last = plane.indices(view.x + view.width - 0.5, view.y + view.height - 0.5);
  pen.textAlign = "center";
  for (const [value, share] of ticks(axisValue(across, first[0]), axisValue(across, last[0]), width / 70)) {
    pen.fillRect(share * width, height, 1, 4);
    pen.fillText(value, share * width, height + 14);
  }
  pen.fillText(axisTitle(across), width / 2, height + 31);
  upright(pen, axisTitle(down), 9 - MARGINS.left, height / 2);
  pen.textAlign = "right";
  for (const [value, share] of ticks(axisValue(down, first[1]), axisValue(down, last[1]), height / 50)) {
    pen.fillRect(-4, share * height, 4, 1);
    pen.fillText(value, -7, share * height);
  }
}

function paintScale(pen, { overlay, clip, opacity, grey }, left, height) {
  const top = overlay.low + clip * (overlay.high - overlay.low);
  const bottom = overlay.red ? 2 * overlay.low - top : overlay.low;
  const shade = (_, y) => [grey, tint(overlay, top + ((bottom - top) * y) / 100, clip)];
  pen.drawImage(raster(1, 101, shade, opacity), left, 0, 10, height);
  pen.textAlign = "left";
  for (const [value, share] of ticks(top, bottom, 5)) pen.fillText(value, left + 13, share * height);
  upright(pen, overlay.label, left + MARGINS.right - 14, height / 2);
}

// Outlines from one place to another, in `colour`, which may also be a line.
function paintBoxes(pen, plane, view, boxes, width, height) {
  pen.save();
  pen.beginPath();
  pen.rect(0, 0, width, height);
  pen.clip();
  for (const [from, to, colour] of boxes) {
    const [a, b] = [from, to].map(plane.pixel);
    const sides = (k, first, count, size) =>
      [Math.min(a[k], b[k]), Math.max(a[k], b[k]) + 1].map((x) => ((x - first) / count) * size);
    const [left, right] = sides(0, view.x, view.width, width);
    const [top, bottom] = sides(1, view.y, view.height, height);
    Object.assign(pen, { strokeStyle: colour, lineWidth: 2 });
    pen.strokeRect(left, top, right - left, bottom - top);
  }
  pen.restore();
}

// A ring about a place. Its white edge shows on any colour.
function paintMark(pen, plane, view, place, width, height) {
  const [x, y] = plane.pixel(place);
  const shares = [(x + 0.5 - view.x) / view.width, (y + 0.5 - view.y) / view.height];
  if (shares.some((share) => share < 0 || share > 1)) return;
  for (const [strokeStyle, lineWidth] of [["#fff", 4], ["#000", 2]]) {
    Object.assign(pen, { strokeStyle, lineWidth });
    pen.beginPath();
    pen.arc(shares[0] * width, shares[1] * height, 6, 0, 2 * Math.PI);
    pen.stroke();
  }
}

// The part of a canvas that the picture takes. A map keeps its `aspect`, which is its height over its width.
function frameOf(canvas, aspect) {
  const width = canvas.clientWidth - MARGINS.left - MARGINS.right;
  const height = canvas.clientHeight - MARGINS.top - MARGINS.bottom;
  const size = aspect ? { width: Math.min(width, height / aspect), height: Math.min(height, width * aspect) } : { width, height };
  return { left: MARGINS.left, top: MARGINS.top, fullHeight: height, ...size };
}

// `view` is the part that shows, in the samples of the plane. Without an `image` it is `grey`.
// The canvas keeps its `frame`, from which the controls tell what a pointer is over.
function paintPlane(canvas, survey, picture) {
  const { plane, view, image, gain, overlay, opacity, clip, boxes, mark, grey } = picture;
  const [pen, ratio] = [canvas.getContext("2d"), window.devicePixelRatio];
  Object.assign(canvas, { width: ratio * canvas.clientWidth, height: ratio * canvas.clientHeight });
  canvas.frame = frameOf(canvas, plane.isPlan && (survey.binAspect * view.height) / view.width);
  const { left, top, width, height, fullHeight } = canvas.frame;
  pen.setTransform(ratio, 0, 0, ratio, ratio * left, ratio * top);
  Object.assign(pen, { font: FONT, fillStyle: "#222", textBaseline: "middle" });
  const shade = (x, y) => [
    image ? Math.max(0, Math.min(255, grey + (125 * gain * plane.value(image, x, y)) / image.high)) : grey,
    overlay ? tint(overlay, plane.value(overlay, x, y), clip) : [RED, 0],
  ];
  const samples = raster(plane.width, plane.height, shade, opacity);
  pen.drawImage(samples, view.x, view.y, view.width, view.height, 0, 0, width, height);
  paintAxes(pen, survey.axes, plane, view, width, height);
  paintBoxes(pen, plane, view, boxes, width, height);
  paintMark(pen, plane, view, mark, width, height);
  if (overlay) paintScale(pen, picture, width + 6, Math.max(height, fullHeight / 2));
}

// The lines of a text that fit in a width. It breaks between the parts that a dot divides.
function wrapped(pen, text, width) {
  const lines = [];
  for (const part of text.split(" · ")) {
    const longer = lines[lines.length - 1] + " · " + part;
    if (lines.length && pen.measureText(longer).width <= width) lines[lines.length - 1] = longer;
    else lines.push(part);
  }
  return lines;
}

// A copy of a canvas on white, under some texts.
function captioned(source, texts) {
  const [ratio, line, width] = [window.devicePixelRatio, 20, source.clientWidth - 16];
  const lines = [].concat(...texts.map((text) => wrapped(source.getContext("2d"), text, width)));
  const top = ratio * line * (lines.length + 0.5);
  const canvas = Object.assign(document.createElement("canvas"), { width: source.width, height: source.height + top });
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.drawImage(source, 0, top);
  pen.scale(ratio, ratio);
  Object.assign(pen, { font: FONT, fillStyle: "#222" });
  lines.forEach((text, k) => pen.fillText(text, 8, line * (k + 1), width));
  return canvas;
}
