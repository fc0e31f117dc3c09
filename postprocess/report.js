"use strict";
const views = JSON.parse(document.getElementById("views").textContent);
const [viewer, runChoice, slider, label, modelPlot, pathPlot] = ["viewer", "run", "step", "label", "model", "path"].map(
  (id) => document.getElementById(id),
);
const turn = document.getElementById("turn");
const config = { responsive: true, displaylogo: false, showSendToCloud: false };
const [INK, FAINT, BLUE, RED] = ["#222", "#b5b5b5", "#1f5fa8", "#c0392b"];

// The same box for every step, so that only the structure moves.
function boxOf(view) {
  const box = [0, 1, 2].map((axis) => {
    const values = [view.rest, ...view.frames.flatMap((frame) => [frame.shape, frame.webs])]
      .flatMap((points) => points[axis])
      .filter((value) => value !== null);
    return [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  });
  const size = Math.max(...box.map(([low, high]) => high - low)) || 1;
  return box.map(([low, high]) => {
    const room = Math.max(0.06 * size, (0.3 * size - (high - low)) / 2);
    return [low - room, high + room];
  });
}

function modelLayout(view, inSpace) {
  view.box ??= boxOf(view);
  const [xaxis, yaxis, zaxis] = view.box.map((range, axis) => ({
    range: [...range],
    title: { text: "XYZ"[axis] },
    zeroline: false,
  }));
  const common = { showlegend: false, uirevision: view.name };
  if (!inSpace) {
    return { ...common, margin: { l: 55, r: 10, t: 30, b: 45 }, xaxis, yaxis: { ...yaxis, scaleanchor: "x" } };
  }
  const sides = view.box.map(([low, high]) => high - low);
  const [x, y, z] = sides.map((side) => (1.7 * side) / Math.hypot(...sides));
  const isPlane = view.ndim < 3; // then Y is up
  const camera = isPlane ? { eye: { x: 0.9, y: 0.6, z: 2 }, up: { x: 0, y: 1, z: 0 } } : { eye: { x: 1.2, y: -1.8, z: 0.9 } };
  const dragmode = isPlane ? "orbit" : "turntable";
  const scene = { xaxis, yaxis, zaxis, camera, dragmode, aspectmode: "manual", aspectratio: { x, y, z } };
  return { ...common, margin: { l: 0, r: 0, t: 0, b: 0 }, scene };
}

function drawModel(view, frame) {
  const inSpace = view.ndim === 3 || turn.checked;
  const size = inSpace ? 0.5 : 1;
  const trace = (name, [x, y, z], mode, style) => ({
    ...(inSpace ? { type: "scatter3d", z } : { type: "scatter" }),
    ...{ name, x, y, mode, hoverinfo: "skip", ...style },
  });
  const traces = [
    trace("rest", view.rest, "lines", { line: { color: FAINT, width: 1.5 / size } }),
    trace("nodes", view.nodes, "markers", { marker: { color: FAINT, size: 4 * size }, text: view.node_names, hoverinfo: "text" }),
    trace("supports", view.supports, "markers", { marker: { color: INK, size: 9 * size, symbol: "square" } }),
    trace("webs", frame.webs, "lines", { line: { color: BLUE, width: 1 / size } }),
    trace("shape", frame.shape, "lines", { line: { color: BLUE, width: 2.5 / size } }),
    trace("hinges", frame.hinges, "markers+text", {
      marker: { color: RED, size: 10 * size },
      text: frame.hinge_labels,
      textposition: "top right",
      textfont: { color: RED },
    }),
  ];
  return Plotly.react(modelPlot, traces, modelLayout(view, inSpace), config);
}

function drawPath({ name, path }, frame) {
  const at = (steps) => ({ x: steps.map((step) => path.x[step]), y: steps.map((step) => path.y[step]) });
  const traces = [
    ...(path.from_origin ? [{ x: [0, path.x[0]], y: [0, path.y[0]], mode: "lines", line: { color: BLUE, dash: "dot" } }] : []),
    { x: path.x, y: path.y, mode: "lines", line: { color: BLUE }, hoverinfo: "x+y" },
    {
      ...at(path.events.map(([step]) => step)),
      mode: "markers+text",
      marker: { color: RED },
      text: path.events.map(([, kind, numbers]) => (kind === "hinge forms" ? numbers : "")),
      textposition: "top left",
      textfont: { color: RED },
      hovertext: path.events.map(([, kind, numbers]) => `${kind} ${numbers}`),
      hoverinfo: "text",
    },
    { ...at([frame.step]), mode: "markers", marker: { color: INK, size: 13, symbol: "circle-open" }, hoverinfo: "skip" },
  ];
  const axis = (text) => ({ title: { text }, rangemode: "tozero" });
  const layout = { xaxis: axis(path.x_label), yaxis: axis(path.y_label), showlegend: false, uirevision: name };
  return Plotly.react(pathPlot, traces, { ...layout, margin: { l: 65, r: 10, t: 30, b: 45 } }, config);
}

function draw() {
  const view = views[runChoice.selectedIndex];
  const frame = view.frames[slider.value];
  label.textContent = frame.label;
  if (view.path) drawPath(view, frame);
  drawModel(view, frame);
}

function chooseRun() {
  const view = views[runChoice.selectedIndex];
  slider.max = view.frames.length - 1;
  slider.value = view.path ? slider.max : 0;
  slider.hidden = view.frames.length < 2;
  turn.parentElement.hidden = view.ndim === 3;
  pathPlot.hidden = !view.path;
  Plotly.purge(modelPlot);
  Plotly.purge(pathPlot);
  draw();
}

if (views.length) {
  viewer.hidden = false;
  runChoice.append(...views.map((view) => new Option(view.name)));
  runChoice.selectedIndex = views.length - 1;
  runChoice.addEventListener("change", chooseRun);
  slider.addEventListener("input", draw);
  turn.addEventListener("change", () => {
    Plotly.purge(modelPlot);
    draw();
  });
  chooseRun();
}
