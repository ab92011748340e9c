"""Read-only copies of the agents' trees, for people to look at."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType

from numpy.typing import ArrayLike

from mooc_agents.base import BaseAgent
from mooc_bandit_env.catalog import MAX_DEPTH, Region
from mooc_bandit_env.checks import whole
from mooc_bandit_env.compiled import Singles


@dataclass(frozen=True, repr=False, eq=False)
class Node:
    """What an agent knew of a region of courses when ``agent.tree()`` was called. ``print`` gives an outline.

    Attributes:
        region: The courses that the node stands for. It alone follows the catalogue as that grows.
        count: The rewards credited to the node.
        mean: Their mean; NaN while there are none.
        terms: What the bound adds to the mean, by name: ``"confidence"``; for RHT, DSRHT and HCT also
            ``"variation"``; for RHT and DSRHT also ``"context"``. A ``TreeAgent`` has the one term
            ``"bonus"``. Empty at a node that keeps no statistics.
        estimate: What a descent compares with the sibling's: the bound, capped by the children's larger
            estimate. Minus infinity for a region with no published course.
        children: The halves that the agent has tried, or may try next.
    """

    region: Region
    count: int
    mean: float
    terms: Mapping[str, float]
    estimate: float
    children: tuple["Node", ...]

    @property
    def depth(self) -> int:
        return self.region.depth

    @property
    def bound(self) -> float:
        """The mean plus the terms; infinite without a reward."""
        return self.mean + sum(self.terms.values()) if self.count else math.inf

    def __repr__(self) -> str:
        return f"<Node at depth {self.depth}: {self._summary()}>"

    def __str__(self) -> str:
        return "\n".join(self._outline(""))

    def _outline(self, indent: str) -> Iterator[str]:
        yield f"{indent}depth {self.depth}: {self._summary()}"
        for child in self.children:
            yield from child._outline(indent + "  ")

    def _summary(self) -> str:
        if self.count:
            known = f"count {self.count:,}, mean {self.mean:.3f}, bound {self.bound:.3f}"
        else:
            known = "unplayed" if self.terms else "no statistics"
        return f"{known}, estimate {self.estimate:.3f}"


def confidence_term(weight: float, count: int) -> float:
    return math.sqrt(weight / count) if count else math.inf


def make_node(
    region: Region,
    count: int,
    total: float,
    terms: dict[str, float],
    estimate: float,
    children: tuple[Node, ...],
) -> Node:
    return Node(
        region, count, total / count if count else math.nan, MappingProxyType(terms), estimate, children
    )


class TreeView(BaseAgent):
    """Gives an agent the method ``tree``."""

    def tree(self, student: ArrayLike | None = None, *, max_depth: int | None = None) -> Node:
        """A read-only copy of the tree that serves `student`, down to `max_depth`."""
        with self._lock:
            self._sync_catalog()
            scaled = None if student is None else self._rows.scaled(student)
            return self._view(scaled, MAX_DEPTH if max_depth is None else whole("max_depth", max_depth, 0))

    def _view(self, student: Singles | None, max_depth: int) -> Node:
        """Its estimates are the stored ones, which the agent's choices use."""
        raise NotImplementedError

    def _needed(self, student: Singles | None) -> Singles:
        if student is None:
            raise ValueError(f"this {type(self).__name__}'s tree depends on the student; call tree(student)")
        return student
