// Mouse, touch and keyboard.

function draw() {
  const now = scene();
  byId("round").value = view.round;
  tellRound(now);
  listCells(now);
  tellNode(now);
  drawSurface(now);
  drawTree(now);
  drawRegret();
}

function change(changes) {
  if (Object.entries(changes).every(([name, value]) => view[name] === value)) return;
  Object.assign(view, changes);
  draw();
}

let timer = null;

function setPlaying(isPlaying) {
  clearTimeout(timer);
  timer = null;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
  // A screen reader would fall behind a running episode.
  for (const id of ["story", "verdict"]) byId(id).ariaLive = isPlaying ? "off" : "polite";
  if (!isPlaying) return;
  const perSecond = Number(byId("speed").value) || clamp(view.round / 6, 2, 120);
  const step = Math.ceil(perSecond / 10);
  timer = setTimeout(() => {
    change({ round: Math.min(view.round + step, frames.length) });
    setPlaying(view.round < frames.length);
  }, (1000 * step) / perSecond);
}

function togglePlay() {
  if (timer === null && view.round === frames.length) change({ round: 1 });
  setPlaying(timer === null);
}

function goTo(round) {
  setPlaying(false);
  change({ round: clamp(Math.round(round), 1, frames.length) });
}

function pointer(event) {
  const { left, top } = event.currentTarget.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

// Deep nodes are a few pixels wide, so the nearest one counts as pointed at.
function nodeNear(event) {
  const { unit, x, y } = treePlot();
  const [left, top] = pointer(event);
  const distance = (each) => Math.hypot(x(each.depth) - left, y(each.middle) - top);
  const nearest = scene().nodes.reduce((best, each) => (distance(each) < distance(best) ? each : best));
  return distance(nearest) < 2 * unit ? nearest.key : null;
}

// A kept node belongs to one cell's tree, so keeping it keeps the cell too.
function keep(key) {
  change({ kept: key, hovered: null, student: key === null ? view.student : view.student ?? scene().cell.middle });
}

function neighbour(key) {
  const { nodes, node, parent, path } = scene();
  const level = nodes.filter((each) => each.depth === node.depth).sort((a, b) => a.low - b.low);
  const likelier = node.children.find((each) => path.includes(each))
    ?? [...node.children].sort((a, b) => (b.estimate > a.estimate) - (b.estimate < a.estimate))[0];
  const place = level.indexOf(node);
  return { ArrowLeft: parent, ArrowRight: likelier, ArrowUp: level[place + 1], ArrowDown: level[place - 1] }[key] ?? node;
}

function onKey(event) {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (event.key === "Escape") change({ student: null, hovered: null, kept: null });
  else if (event.target.id === "tree" && event.key.startsWith("Arrow")) keep(neighbour(event.key).key);
  else if (step && !event.target.matches("input, select")) goTo(view.round + step);
  else if (event.key === " " && !event.target.matches("button, select")) togglePlay();
  else return;
  event.preventDefault();
}

const on = (id, type, listener) => byId(id).addEventListener(type, listener);
on("play", "click", togglePlay);
on("back", "click", () => goTo(view.round - 1));
on("next", "click", () => goTo(view.round + 1));
on("round", "input", (event) => goTo(event.target.valueAsNumber));
on("cell", "change", ({ target }) => change({ student: target.value === "" ? null : Number(target.value), kept: null }));
on("tree", "pointermove", (event) => event.pointerType === "mouse" && change({ hovered: nodeNear(event) }));
on("tree", "pointerleave", () => change({ hovered: null }));
on("tree", "click", (event) => keep(nodeNear(event)));
on("surface", "click", (event) => {
  const student = clamp(surfacePlot().xAt(pointer(event)[0]), 0, 1), { cell } = scene();
  const isPinned = view.student !== null && cell.low <= student && student <= cell.high;
  change({ student: isPinned ? null : student, kept: null });
});
document.addEventListener("keydown", onKey);

byId("ramp").style.background = `linear-gradient(to right, ${data.colors.join()})`;
const resizes = new ResizeObserver(draw);
document.querySelectorAll(".chart").forEach((chart) => resizes.observe(chart));
draw();
