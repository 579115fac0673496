// Pans and zooms the map. It is given no data but the page itself, and writes no markup.
"use strict";
const map = document.querySelector(".map");
const [frame, panned, zoomed, inks, found, form, search] = [
  ".frame", ".panned", ".zoomed", ".zoomed .inks", ".found", "form", "[type=search]",
].map((selector) => map.querySelector(selector));
const years = [...map.querySelectorAll("[name=year]")];
const levels = [...map.querySelectorAll("[data-zoom]")];
const { width: fullWidth, height: fullHeight } = frame.viewBox.baseVal;
const pointers = new Map();
// The zoom is 1 where the whole map fits; x and y are the share of it that lies left of and above the frame's middle.
const view = { zoom: 1, x: 0.5, y: 0.5 };
const clamp = (value, least, most) => Math.min(Math.max(value, least), most);

function sizes() {
  const box = frame.getBoundingClientRect();
  return { box, width: box.width * view.zoom, height: (box.width * view.zoom * fullHeight) / fullWidth };
}

function draw() {
  const { box, width, height } = sizes();
  if (!width) return;
  const scale = width / fullWidth;
  const within = (middle, half) => (half >= 0.5 ? 0.5 : clamp(middle, half, 1 - half));
  view.x = within(view.x, box.width / width / 2);
  view.y = within(view.y, box.height / height / 2);
  panned.setAttribute("transform", `translate(${box.width / 2 - view.x * width} ${box.height / 2 - view.y * height})`);
  if (zoomed.getAttribute("width") === String(width)) return;
  // One unit is then one pixel, so that names keep their size on any screen.
  frame.setAttribute("viewBox", `0 0 ${box.width} ${box.height}`);
  zoomed.setAttribute("width", width);
  zoomed.setAttribute("height", height);
  inks.style.setProperty("--growth", Math.min(Math.sqrt(scale), map.dataset.mostGrowth));
  for (const level of levels) level.setAttribute("display", level.dataset.zoom <= 1.02 * scale ? "inline" : "none");
  frame.classList.toggle("close", view.zoom > 1);
}

function pan(right, down) {
  const { width, height } = sizes();
  view.x -= right / width;
  view.y -= down / height;
}

// The point under the pointer, if there is one, stays where it is.
function zoom(factor, pointer) {
  const { box } = sizes();
  const right = pointer ? pointer.clientX - box.left - box.width / 2 : 0;
  const down = pointer ? pointer.clientY - box.top - box.height / 2 : 0;
  pan(-right, -down);
  view.zoom = clamp(view.zoom * factor, 1, (map.dataset.mostZoom * fullWidth) / box.width);
  pan(right, down);
}

function step(by) {
  years[clamp(years.findIndex((year) => year.checked) + by, 0, years.length - 1)].checked = true;
}

const actions = new Map([
  ["ArrowLeft", () => pan(80, 0)],
  ["ArrowRight", () => pan(-80, 0)],
  ["ArrowUp", () => pan(0, 80)],
  ["ArrowDown", () => pan(0, -80)],
  ["+", () => zoom(2)],
  ["=", () => zoom(2)],
  ["-", () => zoom(0.5)],
  ["0", () => zoom(0)],
  ["[", () => step(-1)],
  ["]", () => step(1)],
]);

function on(element, type, handle) {
  element.addEventListener(type, (event) => (handle(event), draw()), { passive: false });
}

on(form, "click", (event) => event.target.matches("button") && actions.get(event.target.value)());
on(frame, "keydown", (event) => {
  // Some keyboards need Alt or AltGr for a bracket; other chords are the browser's.
  const isChord = (event.ctrlKey || event.metaKey || event.altKey) && !"[]".includes(event.key);
  if (!actions.has(event.key) || isChord || event.metaKey) return;
  event.preventDefault();
  actions.get(event.key)();
});
on(frame, "dblclick", (event) => zoom(event.shiftKey ? 0.5 : 2, event));
on(frame, "wheel", (event) => {
  // Until the map is clicked, the wheel scrolls the page. A touchpad's pinch comes with Ctrl.
  if (document.activeElement !== frame && !event.ctrlKey) return;
  event.preventDefault();
  zoom(2 ** clamp(-event.deltaY / (event.deltaMode ? 6 : event.ctrlKey ? 80 : 240), -1, 1), event);
});
on(frame, "pointerdown", (event) => {
  if (event.button) return;
  frame.setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, event);
});
frame.addEventListener("pointermove", (event) => {
  const before = pointers.get(event.pointerId);
  if (!before) return;
  const other = [...pointers.values()].find((pointer) => pointer !== before);
  const apart = (pointer) => Math.hypot(pointer.clientX - other.clientX, pointer.clientY - other.clientY) || 1;
  pointers.set(event.pointerId, event);
  if (other) zoom(apart(event) / apart(before), other);
  else pan(event.clientX - before.clientX, event.clientY - before.clientY);
  draw();
});
for (const type of ["pointerup", "pointercancel"]) on(frame, type, (event) => pointers.delete(event.pointerId));

on(search, "input", () => {
  search.setCustomValidity("");
  found.setAttribute("r", 0);
});
on(form, "submit", (event) => {
  event.preventDefault();
  const wanted = search.value.trim().toLowerCase();
  const texts = [...zoomed.querySelectorAll("text")];
  const name = (text) => text.textContent.replace(/ \+\d+$/, "").toLowerCase();
  const text = texts.find((each) => name(each) === wanted) ?? texts.find((each) => name(each).includes(wanted));
  if (!wanted) return;
  if (!text) {
    search.setCustomValidity("No such name is on the map");
    search.reportValidity();
    return;
  }
  const [x, y] = ["x", "y"].map((axis) => text.getAttribute(axis));
  for (const [key, value] of Object.entries({ cx: x, cy: y, r: 18 })) found.setAttribute(key, value);
  const scale = Math.max(text.parentNode.dataset.zoom, map.dataset.mostGrowth ** 1.5);
  zoom((scale * fullWidth) / sizes().width);
  Object.assign(view, { x: parseFloat(x) / 100, y: parseFloat(y) / 100 });
  const inYears = years.filter((year) => text.classList.contains(year.id.replace("year", "in")));
  if (inYears.length && !inYears.some((year) => year.checked)) inYears[0].checked = true;
});

for (const tool of map.querySelectorAll(".tools")) tool.hidden = false;
frame.tabIndex = 0;
frame.setAttribute("role", "application");
frame.style.aspectRatio = fullWidth / fullHeight;
frame.classList.add("live");
new ResizeObserver(draw).observe(map);
draw();
