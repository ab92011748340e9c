"""The coordinator's part of the trees: a ``Forest`` that ends at depth z.

A unit's node there holds its top value and no statistics. In place of two children it names the worker
and the slot where its subtree is.
"""

import numpy as np

from mooc_agents import rht
from mooc_agents.base import draw_course, next_draws
from mooc_agents.distributed import subtrees
from mooc_agents.trees import UNEXPLORED, enlarged, partition
from mooc_bandit_env.catalog import Tree, path
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, SmallInts, call

WORKER, SLOT = 0, 1
NOBODY = -1
"""The worker of a unit that is unexplored."""


def ask(
    top: rht.Forest, tree: Tree, published: int, students: Singles, questions: Records, courses: Ints
) -> None:
    """Pick each student's unit. An unexplored one needs no worker, so its course is drawn here."""
    for row in range(len(students)):
        question, draws = questions[row], next_draws(top.tally)
        unit, region = rht.best_unit(top, tree, published, partition.cell(top, students[row]), draws)
        if unit == UNEXPLORED:
            question.worker = NOBODY
            courses[row] = draw_course(tree, published, region, top.unit_depth, draws)
        else:
            home = top.nodes[unit].children
            question.worker, question.slot = home[WORKER], home[SLOT]
            question.region, question.draws = region, draws


def meeting(top: rht.Forest, students: Singles) -> tuple[rht.Forest, Ints]:
    """Return ``top`` once it has met the students of a batch of rewards, and the cell of each."""
    rounds, cells = top.tally["rounds"].item(), np.empty(len(students), np.int64)
    done = 0
    while done < len(students):
        top = partition.learnt_if_due(top, rounds + done)
        done += call(_meet, top, rounds + done, students[done:], cells[done:])
    return top, cells


def _meet(top: rht.Forest, rounds: int, students: Singles, cells: Ints) -> int:
    """Return the number of students met before the cells were due to be learnt."""
    for row in range(len(students)):
        if partition.is_due(top, rounds + row):
            return row
        partition.meet(top, rounds + row, students[row])
        cells[row] = partition.cell(top, students[row])
    return len(students)


def route(
    top: rht.Forest,
    tree: Tree,
    published: int,
    cells: Ints,
    courses: Ints,
    held: Ints,
    lessons: Records,
) -> None:
    """Find each reward's unit, dealing new ones to the workers in turn. Doing it twice does no harm.

    ``held`` counts each worker's units. Dealing (cell, unit) pairs, not units, spreads a good unit.
    """
    tally = top.tally[0]
    for row in range(len(cells)):
        lesson, first_new = lessons[row], tally.stored
        lesson.sides = path(tree, courses[row])
        unit, lesson.region = rht.reach_unit(top, tree, published, cells[row], lesson.sides)
        home = top.nodes[unit].children
        if unit >= first_new:
            worker = tally.nodes % len(held)
            home[WORKER], home[SLOT] = worker, held[worker]
            held[worker] += 1
        for node in range(first_new, tally.stored):
            top.nodes[node].estimate = np.inf  # Earlier rounds of the batch must see it as unexplored.
        lesson.worker, lesson.slot = home[WORKER], home[SLOT]


def note(
    top: rht.Forest, tree: Tree, published: int, cells: Ints, lessons: Records, estimates: Floats
) -> None:
    """Take in the units' new top values, in the order of the rounds."""
    for row in range(len(cells)):
        unit, _ = rht.reach_unit(top, tree, published, cells[row], lessons[row].sides)
        top.nodes[unit].estimate = estimates[row]
        rht.back_up(top, estimates[row], top.unit_depth - 1, 0)
        top.tally[0].rounds += 1


def with_room(top: rht.Forest, rounds: int) -> rht.Forest:
    """``top``, with room for the nodes that ``rounds`` more rounds can add."""
    z = top.unit_depth
    needed = min(top.tally["stored"].item() + rounds * (z + 1), len(top.roots) << (z + 1))
    while len(top.nodes) < needed:
        top = top._replace(nodes=enlarged(top.nodes))
    return top


def cut(forest: rht.Forest, roots: SmallInts) -> tuple[rht.Forest, SmallInts]:
    """A copy of the trees at ``roots`` down to depth z, and their units, which are its last nodes."""
    is_made = roots != UNEXPLORED
    kept = subtrees.levels(forest.nodes, roots[is_made], forest.unit_depth)
    new_roots = (np.cumsum(is_made) * is_made).astype(np.int32)
    return holding(forest, subtrees.bundle(forest.nodes, kept), new_roots), kept[-1]


def holding(forest: rht.Forest, nodes: Records, roots: SmallInts) -> rht.Forest:
    """A forest with the constants and counters of ``forest``, and other nodes."""
    tally = forest.tally.copy()
    tally["stored"] = len(nodes)
    return forest._replace(nodes=nodes, roots=roots, tally=tally)


def split(forest: rht.Forest, workers: int) -> tuple[rht.Forest, list[rht.Forest]]:
    """A whole forest as the coordinator's part and each worker's, the shares as even as they can be made."""
    top, units = cut(forest, forest.roots)
    top.tally["nodes"] = len(units)
    ends = top.nodes[len(top.nodes) - len(units) :]
    ends["total"], ends["count"] = 0.0, 0
    owners = subtrees.share_out(subtrees.sizes(forest.nodes, units), workers)
    shares = []
    for worker in range(workers):
        own = np.flatnonzero(owners == worker)
        slots = np.arange(len(own), dtype=np.int32)
        ends["children"][own, WORKER], ends["children"][own, SLOT] = worker, slots
        nodes = subtrees.bundle(forest.nodes, subtrees.levels(forest.nodes, units[own]))
        shares.append(holding(forest, nodes, slots + 1))
    return top, shares
