// The recording, and what the reader is looking at.

const named = (fields, rows) => rows.map((row) => Object.fromEntries(fields.map((field, i) => [field, row[i]])));
const runningTotal = (values) => values.reduce((totals, value) => (totals.push(totals.at(-1) + value), totals), [0]);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const byId = (id) => document.getElementById(id);

const lesson = data.lesson;
const recordedNodes = named(data.nodeFields, data.nodes);
for (const node of recordedNodes) {
  const parts = 2 ** node.depth;
  const place = Math.round(node.low * parts);
  node.low = place / parts;
  node.high = (place + 1) / parts;
  node.middle = (place + 0.5) / parts;
  // The same for a region in every round, whatever its statistics.
  node.key = `${node.depth}:${place}`;
  node.children = node.children.map((index) => recordedNodes[index]);
}
const frames = named(data.frameFields, data.frames);
for (const frame of frames) {
  frame.cells = frame.cells.map(([low, high, root]) => (
    { low: Math.max(low, 0), high: Math.min(high, 1), middle: (low + high) / 2, root: recordedNodes[root] }
  ));
  frame.path = frame.path.map((index) => recordedNodes[index]);
}
const regret = runningTotal(frames.map((frame) => frame.regret));
const randomRegret = runningTotal(data.randomRegret);

// `student` pins a cell; `hovered` and `kept` are keys of nodes. Null means "follow the play".
// A quarter of the way in, the tree has a shape and the picks have begun to gather.
const view = { round: Math.ceil(frames.length / 4), student: null, hovered: null, kept: null };

const walk = (node) => [node, ...node.children.flatMap(walk)];

function scene() {
  const frame = frames[view.round - 1];
  const place = view.student === null ? frame.cell : Math.max(0, frame.cells.findLastIndex((each) => each.low <= view.student));
  const cell = frame.cells[place];
  const nodes = walk(cell.root);
  const path = place === frame.cell ? frame.path : [];
  const find = (key) => nodes.find((each) => each.key === key);
  const node = find(view.hovered) ?? find(view.kept) ?? path.at(-1) ?? cell.root;
  const parent = nodes.find((each) => each.children.includes(node));
  const sibling = parent?.children.find((each) => each !== node);
  return { frame, place, cell, nodes, path, node, parent, sibling };
}
