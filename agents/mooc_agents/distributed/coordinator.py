"""DSRHT's rounds, a batch at a time: the top of the trees here, and one message to each worker concerned."""

from typing import Any, NamedTuple

import numpy as np

from mooc_agents import rht
from mooc_agents.base import MAX_ROUNDS
from mooc_agents.distributed import subtrees, top_levels
from mooc_agents.distributed.actors import Actors
from mooc_agents.distributed.store import LESSON, QUESTION, Size
from mooc_agents.trees import partition
from mooc_bandit_env.catalog import Catalog, Tree, state_of
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, SmallInts, call


class _Feedback(NamedTuple):
    cells: Ints
    courses: Ints
    rewards: Floats
    published: int


class Coordinator:
    """Takes over a whole forest and keeps only its top.

    A batch of rewards that Ctrl-C or a slow worker cuts short is finished before anything else is done,
    so the workers and the top never stay out of step.
    """

    def __init__(self, forest: rht.Forest, catalog: Catalog, actors: Actors) -> None:
        self._catalog, self._actors = catalog, actors
        self.top, shares = top_levels.split(forest, len(actors.addresses))
        self._held = np.array([len(share.roots) for share in shares], np.int64)
        self.sizes: dict[int, Size] = actors.call("fill", dict(enumerate(zip(shares))))
        """What each worker last said that it holds."""
        self._tree: Tree = None
        self._edition = 0
        self._last: tuple[_Feedback, int] | None = None
        """A batch that may be unfinished, and the count of rounds once it is learnt."""

    @property
    def rounds(self) -> int:
        return self._last[1] if self._last else int(self.top.tally["rounds"].item())

    def choose(self, students: Singles) -> Ints:
        self._catch_up()
        self.top = partition.learnt_if_due(self.top, self.rounds)
        published, top = self._catalog.size, self.top._replace(tally=self.top.tally.copy())
        questions, courses = np.zeros(len(students), QUESTION), np.empty(len(students), np.int64)
        call(top_levels.ask, top, self._tree, published, students, questions, courses)
        rows = _rows_by_worker(questions["worker"])
        for worker, answer in self._send("choose", rows, questions, published).items():
            courses[rows[worker]] = answer
        self.top = top  # Only choices that were answered use up random numbers.
        return courses

    def learn(self, students: Singles, courses: Ints, rewards: Floats, published: int) -> None:
        self._catch_up()
        rounds = self.rounds + len(rewards)
        if rounds > MAX_ROUNDS:
            raise ValueError(f"an agent learns from at most {MAX_ROUNDS:,} rounds; start a new one")
        top, cells = top_levels.meeting(top_levels.with_room(self.top, len(rewards)), students)
        self.top, self._last = top, (_Feedback(cells, courses, rewards, published), rounds)
        self._finish()

    def gather(self, cells: list[int] | None = None) -> rht.Forest:
        """A copy of the whole forest, as the in-process agent holds it, or of some cells' trees alone."""
        self._catch_up()
        roots = self.top.roots
        if cells is not None:
            roots = np.zeros_like(roots)
            roots[cells] = self.top.roots[cells]
        top, units = top_levels.cut(self.top, roots)
        homes = self.top.nodes["children"][units]
        rows, first_unit = _rows_by_worker(homes[:, top_levels.WORKER]), len(top.nodes) - len(units)
        bundles = self._send("bundle", rows, homes[:, top_levels.SLOT])
        scions = ((first_unit + rows[worker], bundles.pop(worker)) for worker in rows)
        forest = top_levels.holding(top, subtrees.grafted(top.nodes, scions), top.roots)
        forest.tally["nodes"] = len(forest.nodes) - first_unit
        return forest

    def _catch_up(self) -> None:
        self._finish()
        if self._tree is not (tree := state_of(self._catalog).tree):
            self._edition += 1
            self._actors.call_all("take_catalog", self._edition, tree)
            self._tree = tree

    def _finish(self) -> None:
        if self._last and self._last[1] > self.top.tally["rounds"].item():
            (cells, courses, rewards, published), batch = self._last
            lessons, estimates = np.zeros(len(rewards), LESSON), np.empty(len(rewards))
            lessons["reward"] = rewards
            call(top_levels.route, self.top, self._tree, published, cells, courses, self._held, lessons)
            rows = _rows_by_worker(lessons["worker"])
            for worker, answer in self._send("learn", rows, lessons, batch, published).items():
                estimates[rows[worker]], self.sizes[worker] = answer
            call(top_levels.note, self.top, self._tree, published, cells, lessons, estimates)
        self._last = None

    def _send(self, method: str, rows: dict[int, Ints], items: Records, *shared: int) -> dict[int, Any]:
        return self._actors.call(method, {worker: (*shared, items[own]) for worker, own in rows.items()})


def _rows_by_worker(workers: SmallInts) -> dict[int, Ints]:
    concerned = np.unique(workers[workers != top_levels.NOBODY]).tolist()
    return {worker: np.flatnonzero(workers == worker) for worker in concerned}
