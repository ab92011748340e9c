// The three pictures. They are drawn in pixels, so that text keeps its size at any width.

const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
const grouped = (value) => Math.round(value).toLocaleString("en");
const rewardColor = (value) => data.colors[clamp(Math.floor(value * data.colors.length), 0, data.colors.length - 1)];
const line = (x1, y1, x2, y2) => `M${x1},${y1}L${x2},${y2}`;
const through = (points) => (points.length ? `M${points.join("L")}` : "");
const strokes = (kind, parts) => `<path class="${kind}" d="${parts.join("")}"/>`;
const circle = (kind, x, y, r, rest = "") => `<circle class="${kind}" cx="${x}" cy="${y}" r="${r}" ${rest}/>`;
const label = (x, y, text, anchor = "middle", rest = "") =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}" dominant-baseline="central" ${rest}>${text}</text>`;

// Scales from [0, xMax] and [0, yMax] to a chart's pixels. Margins are in rem.
function plot(id, left, right, bottom, xMax = 1, yMax = 1) {
  const { width, height } = byId(id).getBoundingClientRect();
  const unit = rem();
  const x0 = left * unit, across = width - (left + right) * unit;
  const y0 = height - bottom * unit, up = y0 - 0.6 * unit;
  const x = (value) => x0 + (value / xMax) * across;
  const y = (value) => y0 - (value / yMax) * up;
  return {
    unit, x, y,
    xAt: (pixel) => ((pixel - x0) / across) * xMax,
    box: (kind, x1, x2, y1, y2) =>
      `<rect class="${kind}" x="${x(x1)}" y="${y(y2)}" width="${x(x2) - x(x1)}" height="${y(y1) - y(y2)}"/>`,
    xAxis: (ticks, title, format = String) =>
      strokes("axis", [line(x0, y0, x(xMax), y0), ...ticks.map((tick) => line(x(tick), y0, x(tick), y0 + 4))])
      + ticks.map((tick) => label(x(tick), y0 + 0.9 * unit, format(tick))).join("")
      + label(x(xMax / 2), y0 + 2 * unit, title),
    yLabels: (ticks, format = String) => ticks.map((tick) => label(x0 - 6, y(tick), format(tick), "end")).join(""),
  };
}

const surfacePlot = () => plot("surface", 3, 1.5, 2.7);
const treePlot = () => plot("tree", 1.3, 1.3, 2.7, data.depth);

function drawSurface({ frame, cell, node }) {
  const { unit, x, y, box, xAxis, yLabels } = surfacePlot();
  const across = (part, at) => line(x(part.low), y(at), x(part.high), y(at));
  const upright = (at) => line(x(at), y(0), x(at), y(1));
  const splits = frame.cells.flatMap((part) =>
    walk(part.root).filter((each) => each.children.length).map((each) => across(part, each.middle)));
  const ball = [cell.middle - frame.radius, cell.middle + frame.radius].filter((at) => at > 0 && at < 1);
  const dot = (kind, past, r) => circle(kind, x(past.student), y(data.features[past.course]), r * unit);
  const recent = frames.slice(Math.max(0, view.round - data.recentPicks), view.round - 1);
  const old = frames[Math.max(0, view.round - 1 - data.newFor)].published;
  const ticks = (from, to, start) =>
    data.features.slice(from, to).map((at) => line(x(1) + start * unit, y(at), x(1) + 1.3 * unit, y(at)));
  const served = frame.cells[frame.cell], played = frame.path.at(-1);
  const marks = [0, 0.2, 0.4, 0.6, 0.8, 1];
  byId("surface").innerHTML = [
    `<image href="${data.surface}" preserveAspectRatio="none" x="${x(0)}" y="${y(1)}"
       width="${x(1) - x(0)}" height="${y(0) - y(1)}"/>`,
    node.depth ? box("band", cell.low, cell.high, node.low, node.high) : "",
    strokes("split", splits),
    strokes("cell", frame.cells.flatMap((part) => [upright(part.low), upright(part.high)])),
    box("shown-cell", cell.low, cell.high, 0, 1),
    frame.radius ? strokes("ball", ball.map(upright)) : "",
    ...recent.map((past) => dot("picks", past, 0.2)),
    box("played-region", served.low, served.high, played.low, played.high),
    dot("this-pick", frame, 0.5),
    strokes("course", ticks(0, old, 0.5)),
    strokes("new-course", ticks(old, frame.published, 0.15)),
    xAxis(marks, "Student feature"),
    yLabels(marks),
    label(0, 0, "Course feature", "middle", `transform="translate(${0.5 * unit},${y(0.5)}) rotate(-90)"`),
  ].join("");
}

// Depth runs to the right, and a node stands level with its region on the surface.
function drawTree({ nodes, path, node }) {
  const { unit, x, y, box, xAxis } = treePlot();
  const at = (each) => [x(each.depth), y(each.middle)];
  const radius = (each) => Math.min(
    unit * Math.min(0.33 + 0.06 * Math.sqrt(each.plays), 0.85),
    Math.max(0.6 * (y(each.low) - y(each.high)), 2.5),
  );
  const fill = (each) => (each.plays ? rewardColor(each.mean) : each.terms.length ? "#fff" : "var(--faint)");
  byId("tree").innerHTML = [
    node.depth ? box("band", 0, data.depth, node.low, node.high) : "",
    strokes("link", nodes.flatMap((each) => each.children.map((child) => line(...at(each), ...at(child))))),
    strokes("played", [through(path.map(at))]),
    ...nodes.map((each) => circle(
      each.plays ? "node" : "node empty", ...at(each), radius(each), `fill="${fill(each)}" data-key="${each.key}"`,
    )),
    circle(path.includes(node) ? "ring on-path" : "ring", ...at(node), radius(node) + 4),
    xAxis([...Array(data.depth + 1).keys()], "Depth h"),
  ].join("");
}

function roundTicks(top, most) {
  const power = 10 ** Math.max(0, Math.floor(Math.log10(top / most)));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power * most >= top);
  return Array.from({ length: Math.floor(top / step) + 1 }, (_, i) => i * step);
}

function drawRegret() {
  // The axes widen in steps, so that the first rounds are not lost in a corner.
  const last = Math.min([20, 100, 500].find((round) => round >= view.round) ?? Infinity, frames.length);
  const top = Math.max(regret[last], randomRegret[last], 1);
  const { unit, x, y, xAxis, yLabels } = plot("regret", 3, 1.4, 1.5, last, top);
  const levels = roundTicks(top, 4);
  const curve = (totals, style, row) => {
    const points = totals.slice(0, view.round + 1).map((total, round) => [x(round).toFixed(1), y(total).toFixed(1)]);
    const pen = `stroke="${style.color}" stroke-width="2.5" stroke-dasharray="${style.dashes.map((d) => 2.5 * d).join(" ")}"`;
    const left = x(0) + 0.4 * unit, height = (1.3 + 1.1 * row) * unit;
    return `<path ${pen} d="${through(points)}${line(left, height, left + 1.6 * unit, height)}"/>`
      + circle("", ...points.at(-1), 4, `fill="${style.color}"`)
      + label(left + 2 * unit, height, `${style.title} ${totals[view.round].toFixed(1)}`, "start");
  };
  byId("regret").innerHTML = [
    strokes("grid", levels.map((level) => line(x(0), y(level), x(last), y(level)))),
    xAxis(roundTicks(last, 5), "", grouped),
    yLabels(levels, grouped),
    curve(randomRegret, data.randomStyle, 0),
    curve(regret, data.agentStyle, 1),
  ].join("");
}
