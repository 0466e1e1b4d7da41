// Draws a flight's timeline, curves and time slicing on canvases. flight.py supplies the data.
"use strict";

const COLOURS = {
  x: "#d55e00", y: "#009e73", z: "#0072b2", w: "#cc79a7",
  idle: "#d5dae1", safe: "#f3c969", nominal: "#9bd4b5", imaging: "#9cc8f0",
  eclipse: "#8a94a3", command: "#1c2430", fault: "#ef9a9a", sample: "#1c2430",
};
const [INK, GRID, SHADE] = ["#5b6675", "#e3e7ec", "#1c24300f"];
const [LEFT, RIGHT, AXIS, ROW] = [72, 20, 20, 20]; // pixels

const data = JSON.parse(document.getElementById("data").textContent);
const times = decode(data.t_s, Float64Array);
const view = { from: 0, to: data.end_s, unit: "s", logarithmic: true };
const panels = [];

function decode(base64, Type) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Type(bytes.buffer);
}

function add(parent, name, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(name), properties));
}

const short = (value, digits) => String(Number(value.toPrecision(digits)));

function indexAt(t) {
  let [low, high] = [0, times.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (times[middle] <= t) low = middle;
    else high = middle - 1;
  }
  return low;
}

function roundTicks(low, high, most) {
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((k) => (high - low) / (k * power) <= most);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}

// A captioned canvas over a time range. `paint(pen, x, width, height)` fills it; `read(t)` shows the values at a time.
function addPanel(parent, title, height, range, paint) {
  const figure = add(document.getElementById(parent), "figure");
  const caption = add(figure, "figcaption");
  add(caption, "b", { textContent: title });
  const box = add(figure, "div", { className: "canvas" });
  const canvas = add(box, "canvas", { role: "img", ariaLabel: title });
  canvas.style.height = `${height + AXIS}px`;
  const panel = { figure, caption, box, range, cursor: add(box, "div", { className: "cursor" }), read() {} };
  panel.x = (t) => LEFT + ((t - range.from) / (range.to - range.from)) * (panel.width - LEFT - RIGHT);
  panel.draw = () => {
    const width = (panel.width = Math.max(box.clientWidth, 200));
    [canvas.width, canvas.height] = [width * devicePixelRatio, (height + AXIS) * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "bevel" });
    for (const t of roundTicks(range.from, range.to, width / 100)) {
      fill(pen, GRID, Math.round(panel.x(t)), 0, 1, height + 3);
      const text = `${t.toLocaleString("en")} ${range.unit}`;
      write(pen, text, Math.min(panel.x(t), width - pen.measureText(text).width / 2), height + 12, "center");
    }
    paint(pen, panel.x, width, height);
  };
  panels.push(panel);
  return panel;
}

function fill(pen, colour, ...rectangle) {
  pen.fillStyle = colour;
  pen.fillRect(...rectangle);
}

function write(pen, text, x, y, textAlign, fillStyle = INK) {
  Object.assign(pen, { textAlign, fillStyle }).fillText(text, x, y);
}

function clipToPlot(pen, width, height) {
  pen.beginPath();
  pen.rect(LEFT, 0, width - LEFT - RIGHT, height);
  pen.clip();
}

// Rows of [start, end, label] spans. A label is drawn where there is room before the next one.
function paintSpans(rows) {
  return (pen, x, width, height) => {
    rows.forEach(([name], row) => write(pen, name, LEFT - 6, (row + 0.5) * ROW, "right"));
    clipToPlot(pen, width, height);
    rows.forEach(([name, spans], row) => {
      let taken = width - RIGHT;
      for (const [start, end, label] of [...spans].sort((a, b) => b[0] - a[0])) {
        if (x(end) < LEFT || x(start) > width - RIGHT) continue;
        const left = Math.max(x(start), LEFT);
        const colour = COLOURS[name === "mode" ? label : name.replace("coil_", "")] ?? INK;
        const length = Math.max(Math.min(x(end), width) - left, name === "eclipse" ? 0 : 1.5);
        fill(pen, colour, left, row * ROW + 2, length, ROW - 4);
        const text = [label, label.split(" ")[0]].find((text) => left + 6 + pen.measureText(text).width < taken);
        const ink = name.startsWith("coil_") ? "#fff" : "#1c2430";
        if (text) write(pen, text, left + 4, (row + 0.5) * ROW, "left", ink);
        taken = left;
      }
    });
  };
}

// Logarithmic either side of zero while the values in view span decades, so that 0.01 reads beside 30.
function verticalScale(low, high, linearBelow, height) {
  if (high - low <= 1e-6 * Math.abs(high)) {
    const margin = (Math.abs(high) || 1) / 10;
    [low, high] = [low - margin, high + margin];
  }
  const nearest = Math.max(linearBelow, low, -high);
  const logarithmic = view.logarithmic && linearBelow > 0 && Math.max(high, -low) > 30 * nearest;
  const warp = logarithmic ? (value) => Math.asinh((2 * value) / linearBelow) : (value) => value;
  const [bottom, span] = [warp(low), warp(high) - warp(low)];
  const y = (value) => height - 7 - ((warp(value) - bottom) / span) * (height - 14);
  if (!logarithmic) return { y, ticks: roundTicks(low, high, 6) };
  const ticks = [0];
  for (let size = linearBelow; size <= Math.max(high, -low); size *= 10) {
    if (Math.abs(y(size) - y(ticks.at(-1))) >= 11) ticks.push(-size, size);
  }
  return { y, ticks: ticks.filter((tick) => low <= tick && tick <= high) };
}

// One stroke from lowest to highest in each column of pixels: every peak shows, however many points there are.
function paintCurve(pen, values, first, last, x, y) {
  pen.beginPath();
  let joined = false;
  for (let i = first; i <= last; ) {
    const at = x(times[i]);
    let [low, high, latest] = [Infinity, -Infinity, NaN];
    do {
      latest = values[i];
      if (latest < low) low = latest;
      if (latest > high) high = latest;
    } while (++i <= last && x(times[i]) - at < 1);
    if (low <= high) {
      if (!joined) pen.moveTo(at - 1, y(low));
      pen.lineTo(at, y(low));
      pen.lineTo(at, y(high));
      if (!Number.isNaN(latest)) pen.lineTo(at, y(latest));
    }
    joined = !Number.isNaN(latest);
  }
  pen.stroke();
}

function addPlot(plot) {
  const series = Object.entries(plot.series).map(([axis, text]) => ({ axis, values: decode(text, Float32Array) }));
  const panel = addPanel("flight", plot.title, plot.linear_below ? 170 : 120, view, (pen, x, width, height) => {
    const [first, last] = [indexAt(view.from), Math.min(indexAt(view.to) + 1, times.length - 1)];
    const shown = series.filter(({ toggle }) => toggle.checked);
    let [low, high] = [Infinity, -Infinity];
    for (const { values } of shown) {
      for (const value of values.subarray(first, last + 1)) {
        if (value < low) low = value;
        if (value > high) high = value;
      }
    }
    if (low > high) return write(pen, "no data here", width / 2, height / 2, "center");
    const { y, ticks } = verticalScale(low, high, plot.linear_below, height);
    for (const tick of ticks) {
      fill(pen, GRID, LEFT, Math.round(y(tick)), width - LEFT - RIGHT, 1);
      write(pen, short(tick, 7), LEFT - 6, y(tick), "right");
    }
    clipToPlot(pen, width, height);
    for (const [start, end] of data.timeline.eclipse) fill(pen, SHADE, x(start), 0, x(end) - x(start), height);
    pen.globalAlpha = 0.8;
    for (const { axis, values } of shown) {
      pen.strokeStyle = COLOURS[axis];
      paintCurve(pen, values, first, last, x, y);
    }
  });
  add(panel.caption, "span", { className: "note", textContent: plot.unit });
  for (const one of series) {
    const colour = COLOURS[one.axis];
    const label = add(panel.caption, "label", { style: `color: ${colour}; accent-color: ${colour}` });
    one.toggle = add(label, "input", { type: "checkbox", checked: true, onchange: panel.draw });
    one.readout = add(label, "span", { className: "readout", textContent: one.axis });
  }
  panel.read = (t) => {
    for (const { axis, values, readout } of series) {
      const value = t === null ? NaN : values[indexAt(t)];
      readout.textContent = Number.isNaN(value) ? axis : `${axis} ${short(value, 4)}`;
    }
  };
}

function addTimeline() {
  const rows = Object.entries(data.timeline).filter(([, spans]) => spans.length);
  const panel = addPanel("flight", "Timeline", rows.length * ROW, view, paintSpans(rows));
  panel.figure.className = "timeline";
  const readout = add(panel.caption, "span", { className: "readout note" });
  panel.read = (t) => {
    const reach = (4 * (view.to - view.from)) / panel.width;
    const near = ([start, end, label]) => label && (start < end ? start <= t && t < end : Math.abs(t - start) < reach);
    const labels = rows.flatMap(([, spans]) => spans.filter(near).map((span) => span[2]));
    readout.textContent = t === null ? "" : [`${t.toFixed(1)} s`, ...labels].join(" | ");
  };
  const label = add(panel.caption, "label", { className: "note" });
  const onchange = (event) => ((view.logarithmic = event.target.checked), draw());
  add(label, "input", { type: "checkbox", checked: true, onchange });
  label.append("log scales");
  for (const [textContent, factor] of [["Zoom in", 1 / 3], ["Zoom out", 3]]) {
    const onclick = () => zoomAround((view.from + view.to) / 2, (view.to - view.from) * factor);
    add(panel.caption, "button", { textContent, onclick });
  }
}

function addSlicing() {
  const start = Math.min(...data.slicing.map(([t]) => t));
  const end = (Math.max(...data.slicing.map(([t]) => t)) - start) * 1000;
  const rows = ["coil_x", "coil_y", "coil_z", "sample"].map((name) => {
    const edges = data.slicing.filter((edge) => edge[1] === name).map(([t, , level]) => [(t - start) * 1000, level]);
    const spans = edges.flatMap(([from, level], i) => {
      const to = edges[i + 1]?.[0] ?? (name === "sample" ? from : end);
      const label = name === "sample" ? "" : `${level > 0 ? "+" : "\u2212"}${Math.round(to - from)} ms`;
      return level ? [[from, to, label]] : [];
    });
    return [name, spans];
  });
  const range = { from: -0.02 * end - 1, to: 1.02 * end + 1, unit: "ms" };
  const panel = addPanel("slicing", "Time slicing of one cycle", rows.length * ROW, range, paintSpans(rows));
  const textContent = `from ${start.toFixed(3)} s: the magnetometer may be sampled only while every coil is off`;
  add(panel.caption, "span", { className: "note", textContent });
}

function draw() {
  for (const panel of panels) panel.draw();
}

function zoomAround(centre, span) {
  span = Math.min(Math.max(span, 0.5), data.end_s);
  view.from = Math.min(Math.max(centre - span / 2, 0), data.end_s - span);
  view.to = view.from + span;
  draw();
}

function followPointer(timed) {
  let drag = null;
  const mark = (from, to) => {
    for (const { cursor, x, read } of timed) {
      const [left, right] = [x(Math.min(from, to)), x(Math.max(from, to))];
      cursor.style.cssText = to === null ? "" : `display: block; left: ${left}px; width: ${right - left}px`;
      read(to);
    }
  };
  for (const panel of timed) {
    const timeOf = (event) => {
      const share = (event.clientX - panel.box.getBoundingClientRect().left - LEFT) / (panel.width - LEFT - RIGHT);
      return view.from + Math.min(Math.max(share, 0), 1) * (view.to - view.from);
    };
    panel.box.onpointerdown = (event) => {
      if (event.button) return;
      drag = { t: timeOf(event), x: event.clientX, pans: event.shiftKey };
      if (event.isTrusted) panel.box.setPointerCapture(event.pointerId);
    };
    panel.box.onpointermove = (event) => {
      if (drag?.pans) zoomAround((view.from + view.to) / 2 + drag.t - timeOf(event), view.to - view.from);
      mark(drag && !drag.pans ? drag.t : timeOf(event), timeOf(event));
    };
    panel.box.onpointerup = (event) => {
      const t = timeOf(event);
      if (drag && !drag.pans && Math.abs(event.clientX - drag.x) > 4) zoomAround((drag.t + t) / 2, Math.abs(t - drag.t));
      drag = null;
      mark(null, null);
    };
    panel.box.onpointerleave = panel.box.onpointercancel = () => ((drag = null), mark(null, null));
    panel.box.ondblclick = () => zoomAround(0, data.end_s);
  }
}

addTimeline();
data.plots.forEach(addPlot);
followPointer([...panels]);
if (data.slicing.length) addSlicing();
for (const link of document.querySelectorAll("a[data-t]")) {
  link.onclick = () => zoomAround(Number(link.dataset.t) + 100, 400);
}
addEventListener("resize", draw);
draw();
