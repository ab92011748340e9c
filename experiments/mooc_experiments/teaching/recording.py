"""An episode on the toy world, with the agent's trees as they were at every choice."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from mooc_bandit_env.checks import whole
from mooc_bandit_env.compiled import Floats
from mooc_experiments.teaching.lessons import Lesson

RECENT_PICKS = 150
"""The pictures show the picks of this many rounds."""
NEW_FOR = 40
"""A course is marked as new for this many rounds."""


class RecordedNode(NamedTuple):
    """A ``Node`` whose region is a stretch of the course feature. Rounds share unchanged nodes."""

    low: float
    depth: int
    plays: int
    mean: float | None
    terms: tuple[float, ...]
    """In the order of ``Lesson.terms``."""
    bound: float
    estimate: float
    children: tuple[int, ...]
    """Positions in the recording's list of nodes."""

    @property
    def high(self) -> float:
        return self.low + 0.5**self.depth

    @property
    def middle(self) -> float:
        return (self.low + self.high) / 2


class Cell(NamedTuple):
    """A stretch of the student feature, and the node at the root of its tree."""

    low: float
    high: float
    root: int


class Frame(NamedTuple):
    """One round. The trees are those from which the agent chose, before it saw the reward."""

    student: float
    course: int
    reward: float
    best_reward: float
    regret: float
    published: int
    cells: tuple[Cell, ...]
    cell: int
    """Which of ``cells`` served the student."""
    path: tuple[int, ...]
    """The nodes from that cell's root to the played one."""
    radius: float
    """Of ACR's ball around the middle of a cell; 0 for other agents."""


@dataclass(frozen=True, repr=False, eq=False)
class Recording:
    """What ``record`` returns, and the pictures take.

    Attributes:
        agent: The agent after the last round.
        regret: The regret of each round.
    """

    agent: Any
    regret: Floats
    _lesson: Lesson
    _frames: list[Frame]
    _nodes: list[RecordedNode]
    _features: Floats
    """Of each course, by id."""
    _surface: Floats
    """The expected reward, [course feature, student feature], on an even grid."""
    _random_regret: Floats
    _seed: int

    def __repr__(self) -> str:
        outcome = f"{len(self.regret):,} rounds, regret {self.regret.sum():.1f}"
        return f"<Recording of {self._lesson.title}: {outcome}>"

    def _round(self, round: int | None) -> int:
        return len(self._frames) if round is None else whole("round", round, 1, len(self._frames))

    def _walk(self, root: int) -> Iterator[RecordedNode]:
        node = self._nodes[root]
        yield node
        for child in node.children:
            yield from self._walk(child)

    @property
    def _depth(self) -> int:
        return max(1, *(node.depth for node in self._nodes))
