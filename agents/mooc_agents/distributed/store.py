"""A worker's share of the storage units: the object that lives in a Dask actor."""

import hashlib
import inspect
import sys
from typing import NamedTuple

import numpy as np

from mooc_agents import rht
from mooc_agents.base import protocol
from mooc_agents.distributed import subtrees
from mooc_agents.trees import enlarged
from mooc_bandit_env.catalog import Tree, lattice, trie
from mooc_bandit_env.compiled import Floats, Ints, Records, SmallInts, call, own_copy, streams

_PLACE = [("worker", "i4"), ("slot", "i4"), ("region", "i8")]
QUESTION = np.dtype([*_PLACE, ("draws", "i8")])
"""A choice to be finished within a unit."""
LESSON = np.dtype([*_PLACE, ("sides", "i8"), ("reward", "f8")])
"""A reward to be learnt within a unit."""
_MODULES = sys.modules[__name__], rht, protocol, lattice, trie, streams, subtrees
CODE = hashlib.sha256("".join(map(inspect.getsource, _MODULES)).encode()).hexdigest()
"""Equal in two processes whose units behave alike."""


class Size(NamedTuple):
    nodes: int
    nbytes: int


class Store:
    """Subtrees in a ``Forest`` whose ``roots`` are numbered by slot, not by cell.

    It is made empty and filled by a call, so that a copy which Dask makes afresh refuses to serve.
    Arrays that arrive are copied, because Dask's may be read-only or unaligned.
    """

    def __init__(self) -> None:
        self._filled: rht.Forest | None = None

    @property
    def _forest(self) -> rht.Forest:
        if self._filled is None:
            raise LookupError("Dask has made its actor again, empty")
        return self._filled

    def code(self) -> str:
        return CODE

    def fill(self, forest: rht.Forest) -> Size:
        self._filled, self._slots = own_copy(forest), len(forest.roots)
        self._edition = self._batch = -1
        return self._size()

    def take_catalog(self, edition: int, tree: Tree) -> None:
        if edition > self._edition:  # A call that was given up on may arrive after a later one.
            self._edition, self._tree = edition, own_copy(tree)

    def choose(self, published: int, questions: Records) -> Ints:
        courses = np.empty(len(questions), np.int64)
        call(_choose_all, self._forest, self._tree, published, np.array(questions), courses)
        return courses

    def learn(self, batch: int, published: int, lessons: Records) -> tuple[Floats, Size]:
        """The unit's top value after each lesson. A batch that is sent again is not learnt again."""
        forest = self._forest
        if batch > self._batch:
            while len(forest.nodes) < forest.tally["stored"].item() + len(lessons):
                forest = forest._replace(nodes=enlarged(forest.nodes))
            self._slots = max(self._slots, int(lessons["slot"].max()) + 1)
            while len(forest.roots) < self._slots:
                forest = forest._replace(roots=enlarged(forest.roots))
            estimates = np.empty(len(lessons))
            call(_learn_all, forest, self._tree, published, np.array(lessons), estimates)
            self._filled, self._batch, self._estimates = forest, batch, estimates
        return self._estimates, self._size()

    def bundle(self, slots: SmallInts) -> Records:
        forest = self._forest
        return subtrees.bundle(forest.nodes, subtrees.levels(forest.nodes, forest.roots[slots]))

    def _size(self) -> Size:
        forest = self._forest
        stored = forest.tally["stored"].item()
        return Size(stored - 1, forest.nodes[:stored].nbytes + forest.roots[: self._slots].nbytes)


def _choose_all(forest: rht.Forest, tree: Tree, published: int, questions: Records, courses: Ints) -> None:
    for row in range(len(questions)):
        question = questions[row]
        unit = forest.roots[question.slot]
        courses[row] = rht.choose_in_unit(forest, tree, published, unit, question.region, question.draws)


def _learn_all(forest: rht.Forest, tree: Tree, published: int, lessons: Records, estimates: Floats) -> None:
    for row in range(len(lessons)):
        lesson = lessons[row]
        unit = rht.get_or_create_node(forest, forest.roots, lesson.slot, forest.unit_depth)
        estimates[row] = rht.learn_in_unit(
            forest, tree, published, unit, lesson.region, lesson.sides, lesson.reward
        )
