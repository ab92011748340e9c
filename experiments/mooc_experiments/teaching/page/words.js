// The round and the chosen node, in numbers and sentences.

const termNames = Object.keys(lesson.terms);
const figure = (value, digits = 3) => (value === Infinity ? "∞" : value == null ? "–" : value.toFixed(digits));
const stretch = (part, digits) => `${part.low.toFixed(digits)} to ${part.high.toFixed(digits)}`;

function tellRound({ frame }) {
  const arrived = frame.published - frames[Math.max(0, view.round - 2)].published;
  const news = arrived === 1 ? "A new course is published." : `${arrived} new courses are published.`;
  byId("clock").textContent = `Round ${grouped(view.round)} of ${grouped(frames.length)}`;
  byId("published").textContent = `${frame.published} courses`;
  byId("story").innerHTML = `A student at <b>${figure(frame.student, 2)}</b> gets the course at
    <b>${figure(data.features[frame.course], 2)}</b> and gives a reward of <b>${figure(frame.reward, 2)}</b>.
    On average it earns ${figure(frame.best_reward - frame.regret, 2)} and the best course
    ${figure(frame.best_reward, 2)}: a regret of <b>${figure(frame.regret, 2)}</b>.
    ${arrived ? `<b class="arrival">${news}</b>` : ""}`;
}

function listCells({ frame, place }) {
  const select = byId("cell"), count = frame.cells.length;
  // Rewriting the options would close an open menu, so it is done only when the cells change.
  const edges = String(frame.radius && count === 1 ? "ball" : frame.cells.map((cell) => cell.low));
  if (select.dataset.edges !== edges) {
    const follow = count > 1 ? "this round's cell" : frame.radius ? "this round's ball" : "all students";
    const cells = count > 1 ? frame.cells : [];
    select.replaceChildren(new Option(follow, ""), ...cells.map((cell) => new Option(`students ${stretch(cell, 2)}`, cell.middle)));
    select.dataset.edges = edges;
    select.disabled = count === 1;
  }
  select.selectedIndex = view.student === null || count === 1 ? 0 : place + 1;
}

// Enough digits to tell two close estimates apart.
const digitsFor = (node, sibling) =>
  [3, 4, 5, 6].find((digits) => figure(node.estimate, digits) !== figure(sibling?.estimate, digits)) ?? 3;

function tellNode(now) {
  const { node, sibling } = now;
  const fillRow = (name, read) => [node, sibling].forEach((each, column) => {
    byId(`row-${name}`).cells[column + 1].textContent = each ? read(each) : "";
  });
  byId("node-title").textContent = `Depth ${node.depth}: courses from ${stretch(node, 3)}`;
  fillRow("count", (each) => (each.terms.length ? grouped(each.plays) : "–"));
  fillRow("mean", (each) => figure(each.mean));
  termNames.forEach((name, i) => fillRow(name, (each) => figure(each.terms[i])));
  fillRow("bound", (each) => figure(each.terms.length ? each.bound : null));
  fillRow("estimate", (each) => figure(each.estimate, digitsFor(node, sibling)));
  const longest = Math.max(...[node, sibling].map((each) => (each?.plays ? each.bound : 0)), 1e-9);
  byId("bars").innerHTML = `<span>this node</span>${bar(node, longest)}<span>sibling</span>${bar(sibling, longest)}`;
  byId("verdict").textContent = `${comparison(now)} ${remark(now)}`;
}

// The bound as stacked terms, with a mark at the estimate.
function bar(node, longest) {
  if (!node?.plays) {
    return `<div class="bar">${!node ? "none" : node.terms.length ? "unexplored, so infinite" : "keeps no statistics"}</div>`;
  }
  const share = (value) => `${(100 * value) / longest}%`;
  const parts = [node.mean, ...node.terms].map((value, i) =>
    `<i class="${["mean", ...termNames][i]}" style="width:${share(value)}"></i>`);
  return `<div class="bar">${parts.join("")}<b style="left:calc(${share(node.estimate)} - 2px)"></b></div>`;
}

function comparison({ node, parent, sibling, path }) {
  if (!parent) return path.length ? "Every round starts here, at the root." : "This round's student is in another cell.";
  const isChosen = path.includes(node), lost = path.includes(sibling);
  if (!sibling) return `${isChosen ? "Chosen" : "Not reached"}: the other half has no course yet.`;
  const [own, other] = [node, sibling].map((each) => figure(each.estimate, digitsFor(node, sibling)));
  const outcome = isChosen ? "Chosen" : lost ? "Passed over" : "Not reached this round";
  if (node.estimate === sibling.estimate) {
    return `${outcome}: its ${lesson.estimate} ties with its sibling's at ${own}${isChosen || lost ? ", and a coin decided" : ""}.`;
  }
  const relation = node.estimate > sibling.estimate ? "beats" : "is below";
  return `${outcome}: its ${lesson.estimate} of ${own} ${relation} its sibling's ${other}.`;
}

function remark({ node, path }) {
  if (node === path.at(-1)) return whyStopped(node);
  if (!node.terms.length) return node.children.length ? `It only passes up the ${lesson.name === "acr" ? "" : "larger "}${lesson.estimate} below it.` : "";
  if (!node.plays) return "It has no reward yet, so nothing limits its bound.";
  const isCapped = node.bound - node.estimate > 1e-5;
  return isCapped ? `Its children promise less than its own ${lesson.bound}, and so cap its ${lesson.estimate}.` : "";
}

function whyStopped(node) {
  if (lesson.name === "acr") return "No cluster has a larger index, so a course is drawn from this one.";
  if (lesson.name === "hct") {
    return node.children.length
      ? "The descent stops here: confidence has outgrown variation, so its course is played again."
      : "The descent stops at this leaf, and plays its one course.";
  }
  if (!node.terms.length) return "No unit below has been tried, so coins pick one, and a course in it.";
  return node.plays
    ? "The descent stops: it holds one course, and splits when another arrives."
    : "The descent stops: it is unexplored, so one of its courses is drawn.";
}
