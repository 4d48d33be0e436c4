"use strict";
// Draws what web.py packs: a textured surface within a ball of radius 1, with z up, and strokes on it.
const scene = JSON.parse(document.getElementById("scene").textContent);
const canvas = document.querySelector("canvas");
const gl = canvas.getContext("webgl2", { alpha: false, preserveDrawingBuffer: true });
const camera = { azimuth: 0, elevation: 0, zoom: 1, pan: [0, 0] };
const hidden = new Set();

const PROJECT = `#version 300 es
uniform mat3 turn; uniform vec2 scale, pan; uniform float away;
vec4 project(vec3 point, float lift) {
  vec3 seen = turn * point;
  float w = 1.0 - seen.z / away;
  return vec4(seen.xy * scale + pan * w, -0.6 * seen.z - lift * w, w);
}`;
const SURFACE = [`${PROJECT}
layout(location = 0) in vec3 point; layout(location = 1) in vec3 normal; layout(location = 2) in vec2 uv;
out vec3 facing; centroid out vec2 at;
void main() { gl_Position = project(point, 0.0); facing = turn * normal; at = uv; }`, `#version 300 es
precision highp float;
uniform sampler2D coat; uniform vec3 light, ground; uniform float ambient, diffuse, painted;
in vec3 facing; centroid in vec2 at; out vec4 colour;
void main() {
  float lit = max(dot(normalize(gl_FrontFacing ? facing : -facing), light), 0.0);
  colour = vec4(mix(ground, texture(coat, at).rgb, painted) * (ambient + diffuse * lit), 1.0);
}`];
// WebGL has no wide lines, so each segment or dot is a rectangle on the screen, rounded off at its ends.
const STROKE = [`${PROJECT}
layout(location = 0) in vec3 tail; layout(location = 1) in vec3 head;
uniform vec2 pixels; uniform float radius, lift;
centroid out vec3 offset;
void main() {
  vec4 a = project(tail, lift), b = project(head, lift);
  vec2 span = (b.xy / b.w - a.xy / a.w) * pixels, corner = vec2(gl_VertexID / 2, gl_VertexID % 2) * 2.0 - 1.0;
  vec2 along = length(span) > 1e-4 ? normalize(span) : vec2(1.0, 0.0);
  vec4 end = corner.x < 0.0 ? a : b;
  vec2 step = radius * (corner.x * along + corner.y * vec2(-along.y, along.x));
  gl_Position = vec4(end.xyz / end.w + vec3(step / pixels, 0.0), 1.0);
  float reach = 0.5 * length(span) / radius;
  offset = vec3(corner.x * (reach + 1.0), corner.y, reach);
}`, `#version 300 es
precision highp float;
uniform vec4 ink; centroid in vec3 offset; out vec4 colour;
void main() {
  if (abs(offset.x) > offset.z && length(vec2(abs(offset.x) - offset.z, offset.y)) > 1.0) discard;
  colour = ink;
}`];

function compile(sources) {
  const program = gl.createProgram();
  [gl.VERTEX_SHADER, gl.FRAGMENT_SHADER].forEach((kind, i) => {
    const shader = gl.createShader(kind);
    gl.shaderSource(shader, sources[i]);
    gl.compileShader(shader);
    gl.attachShader(program, shader);
  });
  gl.linkProgram(program);
  if (!gl.getProgramParameter(program, gl.LINK_STATUS)) throw new Error(gl.getProgramInfoLog(program));
  return program;
}

function set(program, values) {
  gl.useProgram(program);
  for (const [name, value] of Object.entries(values)) {
    const place = gl.getUniformLocation(program, name), numbers = [value].flat(2);
    if (numbers.length === 9) gl.uniformMatrix3fv(place, true, numbers);
    else gl[`uniform${numbers.length}fv`](place, numbers);
  }
}

async function unpack(text, Kind, columns) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const inflated = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const values = new Kind(await new Response(inflated).arrayBuffer());
  for (let i = columns; i < values.length; i++) values[i] += values[i - columns];
  return values;
}

function upload(target, values) {
  gl.bindBuffer(target, gl.createBuffer());
  gl.bufferData(target, values, gl.STATIC_DRAW);
}

function attribute(location, columns, kind, stride = 0, offset = 0) {
  gl.enableVertexAttribArray(location);
  gl.vertexAttribPointer(location, columns, kind, true, stride, offset);
  gl.vertexAttribDivisor(location, stride ? 1 : 0);
}

async function loadSurface() {
  const points = await unpack(scene.points, Int16Array, 3), faces = await unpack(scene.faces, Uint32Array, 3);
  const normals = await unpack(scene.normals, Int8Array, 3), uv = await unpack(scene.uv, Uint16Array, 2);
  const image = new Image(), arrays = gl.createVertexArray();
  await new Promise((onload, onerror) => Object.assign(image, { onload, onerror, src: scene.texture }));
  gl.bindVertexArray(arrays);
  [[points, 3, gl.SHORT], [normals, 3, gl.BYTE], [uv, 2, gl.UNSIGNED_SHORT]].forEach(([values, columns, kind], i) => {
    upload(gl.ARRAY_BUFFER, values);
    attribute(i, columns, kind);
  });
  upload(gl.ELEMENT_ARRAY_BUFFER, faces);
  gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
  gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, image);
  gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
  for (const axis of [gl.TEXTURE_WRAP_S, gl.TEXTURE_WRAP_T]) gl.texParameteri(gl.TEXTURE_2D, axis, gl.CLAMP_TO_EDGE);
  return { arrays, points, count: faces.length };
}

async function loadStroke(stroke) {
  const points = await unpack(stroke.points, Int16Array, 3), stride = stroke.dots ? 6 : 12;
  const arrays = gl.createVertexArray();
  gl.bindVertexArray(arrays);
  upload(gl.ARRAY_BUFFER, points);
  attribute(0, 3, gl.SHORT, stride, 0);
  attribute(1, 3, gl.SHORT, stride, stride - 6);
  return { ...stroke, arrays, count: points.byteLength / stride };
}

// Rows: the viewer's right, up and back.
function axes(azimuth = camera.azimuth) {
  const [a, e] = [azimuth, camera.elevation].map((degrees) => (degrees * Math.PI) / 180);
  const [sa, ca, se, ce] = [Math.sin(a), Math.cos(a), Math.sin(e), Math.cos(e)];
  return [[ca, sa, 0], [-sa * se, ca * se, ce], [sa * ce, -ca * ce, se]];
}

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];

function look([azimuth, elevation], points) {
  Object.assign(camera, { azimuth, elevation, pan: [0, 0] });
  const [right, up, back] = axes(), aspect = canvas.clientWidth / canvas.clientHeight;
  let reach = 0;
  for (let i = 0; i < points.length; i += 3) {
    const point = [points[i], points[i + 1], points[i + 2]], w = 32767 - dot(back, point) / scene.distance;
    reach = Math.max(reach, Math.abs(dot(right, point)) / w / aspect, Math.abs(dot(up, point)) / w);
  }
  camera.zoom = 0.92 / reach;
}

function draw(programs, surface, strokes) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  gl.viewport(0, 0, width, height);
  gl.clear(gl.COLOR_BUFFER_BIT | gl.DEPTH_BUFFER_BIT);
  const turn = axes(), { ambient, diffuse, ground } = scene;
  const lens = { turn, scale: [(camera.zoom * height) / width, camera.zoom], pan: camera.pan, away: scene.distance };
  const light = scene.sun ? axes(0).map((axis) => dot(axis, scene.light)) : scene.light;
  set(programs[0], { ...lens, light, ambient, diffuse, ground, painted: hidden.has(scene.paint) ? 0 : 1 });
  gl.bindVertexArray(surface.arrays);
  gl.drawElements(gl.TRIANGLES, surface.count, gl.UNSIGNED_INT, 0);
  strokes.forEach((stroke, order) => {
    if (hidden.has(stroke.name)) return;
    const radius = Math.max((stroke.width * Math.hypot(width, height)) / 1800, 0.4);
    set(programs[1], { ...lens, pixels: [width / 2, height / 2], radius, ink: stroke.colour, lift: 0.006 + 0.0003 * order });
    gl.bindVertexArray(stroke.arrays);
    gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, stroke.count);
  });
}

function listen(redraw) {
  const fingers = new Map();
  const zoom = (factor) => Object.assign(camera, { zoom: camera.zoom * factor, pan: camera.pan.map((x) => x * factor) });
  canvas.oncontextmenu = (event) => event.preventDefault();
  canvas.onpointerdown = (event) => { fingers.set(event.pointerId, event); canvas.setPointerCapture(event.pointerId); };
  canvas.onpointerup = canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onpointermove = (event) => {
    const last = fingers.get(event.pointerId), other = [...fingers.values()].find((finger) => finger !== last);
    if (!last) return;
    const dx = event.clientX - last.clientX, dy = event.clientY - last.clientY;
    const gap = (finger) => Math.hypot(finger.clientX - other.clientX, finger.clientY - other.clientY) + 1;
    if (other) zoom(gap(event) / gap(last));
    else if (event.shiftKey || event.buttons > 1) {
      camera.pan = [camera.pan[0] + (2 * dx) / canvas.clientWidth, camera.pan[1] - (2 * dy) / canvas.clientHeight];
    } else {
      camera.azimuth -= 0.3 * dx;
      camera.elevation = Math.max(-90, Math.min(90, camera.elevation + 0.3 * dy));
    }
    fingers.set(event.pointerId, event);
    redraw();
  };
  canvas.onwheel = (event) => { event.preventDefault(); zoom(Math.exp(-0.0015 * event.deltaY)); redraw(); };
  window.onresize = redraw;
}

async function main() {
  if (!gl) throw new Error("this browser has no WebGL 2");
  const programs = [SURFACE, STROKE].map(compile), surface = await loadSurface();
  const strokes = await Promise.all(scene.strokes.map(loadStroke));
  gl.clearColor(1, 1, 1, 1);
  gl.enable(gl.DEPTH_TEST);
  gl.enable(gl.BLEND);
  gl.blendFunc(gl.SRC_ALPHA, gl.ONE_MINUS_SRC_ALPHA);
  let pending = 0;
  const redraw = () => { pending ||= requestAnimationFrame(() => { pending = 0; draw(programs, surface, strokes); }); };
  const add = (parent, tag, fields) => parent.appendChild(Object.assign(document.createElement(tag), fields));
  for (const name of new Set([scene.paint, ...strokes.map((stroke) => stroke.name)].filter(Boolean))) {
    const label = add(document.getElementById("layers"), "label", {});
    add(label, "input", { type: "checkbox", checked: true, onchange: () => { hidden.delete(name) || hidden.add(name); redraw(); } });
    label.append(` ${name}`);
  }
  for (const [name, view] of Object.entries(scene.views)) {
    add(document.getElementById("views"), "button", { textContent: name, onclick: () => { look(view, surface.points); redraw(); } });
  }
  listen(redraw);
  look(scene.view, surface.points);
  draw(programs, surface, strokes);
  if (gl.getError()) throw new Error("it is too large for this graphics card");
  return "Drag to rotate, scroll to zoom, shift-drag to move.";
}

const say = (text) => { document.getElementById("status").textContent = text; };
main().then(say, (error) => { say(`The scene cannot be drawn: ${error.message}.`); console.error(error); });
