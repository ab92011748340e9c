"""What UCB1 and Thompson sampling share: a table of arms, by cell of students and cluster of courses.

A cluster is a region of the course tree at one depth, numbered by its path. Playing it recommends one of
its published courses at random.
"""

from typing import Any, NamedTuple

import numpy as np

from mooc_agents.base import (
    TALLY,
    CompiledAgent,
    State,
    StateSchema,
    cluster_estimates,
    draw_course,
    integer,
    require,
    within,
)
from mooc_agents.trees import cell_of, count_cells, validation
from mooc_bandit_env.catalog import Tree, path, region_at, settled_after
from mooc_bandit_env.compiled import Ints, Records, Singles, SmallInts, call, kernel
from mooc_bandit_env.storage import Arrays

_MAX_ARMS = 2**24
_ARM = np.dtype([("total", "f8"), ("count", "i8")])
_BELIEF = np.dtype([("centre", "f4"), ("width", "f4")])


class ArmTable(NamedTuple):
    """The fields with which the states of both agents begin."""

    arms: Records
    """[cell, cluster]"""
    beliefs: Records
    """[cell, cluster]: what a choice reads of an arm, kept small because it reads a whole row."""
    plays: Ints
    """[cell]"""
    stocked: SmallInts
    """The first ``tally.stocked`` are the clusters among the first ``tally.seen`` courses."""
    is_stocked: Any
    tally: Records
    depth: int
    n_slices: int


@kernel
def _cluster_of(table: State, tree: Tree, course: int) -> int:
    return int(path(tree, course) & ((1 << table.depth) - 1))


@kernel
def update_available_clusters(table: State, tree: Tree, published: int) -> int:
    """List in ``stocked`` the clusters that hold a published course, and return how many they are."""
    tally = table.tally[0]
    if not 0 < tally.seen <= published:
        tally.seen = tally.stocked = 0
        for cluster in range(len(table.is_stocked)):
            table.is_stocked[cluster] = False
    last = min(published, settled_after(tree, table.depth))
    while tally.seen < last and tally.stocked < len(table.stocked):
        cluster = _cluster_of(table, tree, tally.seen)
        tally.seen += 1
        if not table.is_stocked[cluster]:
            table.is_stocked[cluster], table.stocked[tally.stocked] = True, cluster
            tally.stocked += 1
    return int(tally.stocked)


@kernel
def play_cluster(table: State, tree: Tree, published: int, cluster: int, draws: int) -> int:
    return draw_course(tree, published, region_at(tree, cluster, table.depth), table.depth, draws)


@kernel
def count_reward(table: State, tree: Tree, student: Singles, course: int, reward: float) -> tuple[int, int]:
    """Credit a reward to its arm. Returns its cell and cluster, whose belief the caller must renew."""
    cell, cluster = cell_of(student, table.n_slices), _cluster_of(table, tree, course)
    arm = table.arms[cell, cluster]
    arm.total += reward
    arm.count += 1
    table.plays[cell] += 1
    return cell, cluster


def depth_setting() -> Any:
    return integer(
        "the level of the course tree whose regions are the arms", 0, 16, default=8, search=(4, 13)
    )


def slices_setting() -> Any:
    return integer("the slices into which each student feature is cut", 1, default=1, search=(1, 4))


class ClusterAgent(CompiledAgent):
    _schema = StateSchema(changing="arms beliefs plays stocked is_stocked tied", infinite="centre")

    def _arm_table(self, centre: float, width: float) -> ArmTable:
        """Unplayed arms, with this belief in each."""
        depth, n_slices = self.settings.depth, self.settings.n_slices
        cells, clusters = count_cells(n_slices, self._problem.context_dim), 1 << depth
        if cells * clusters > _MAX_ARMS:
            raise ValueError(
                f"depth={depth} and n_slices={n_slices} make {cells * clusters:,} arms and the limit is "
                f"{_MAX_ARMS:,}; lower one of them"
            )
        self._check_allocation(cells * clusters * _ARM.itemsize)
        tally = np.zeros(1, [*TALLY, ("seen", "i8"), ("stocked", "i8")])
        tally["nodes"] = cells * clusters
        return ArmTable(
            arms=np.zeros((cells, clusters), _ARM),
            beliefs=np.full((cells, clusters), np.array((centre, width), _BELIEF)),
            plays=np.zeros(cells, np.int64),
            stocked=np.zeros(clusters, np.int32),
            is_stocked=np.zeros(clusters, np.bool_),
            tally=tally,
            depth=depth,
            n_slices=n_slices,
        )

    def _adopt(self, state: State) -> None:
        # Courses added to a table may take ids that other courses had in an earlier episode.
        state.tally["seen"] = 0
        super()._adopt(state)

    def _learnt(self) -> Arrays:
        return {"arms": self._state.arms, "beliefs": self._state.beliefs, "plays": self._state.plays}

    def _estimates(self, student: Singles) -> Records:
        arms = self._state.arms[call(cell_of, student, self.settings.n_slices)]
        played = np.flatnonzero(arms["count"])
        return cluster_estimates(self._catalog, played, self.settings.depth, arms[played])

    def _check(self, table: State) -> None:
        tally, arms, beliefs, blank = table.tally[0], table.arms, table.beliefs, self._first_state().beliefs
        validation.require_sums(arms, tally["rounds"])
        require(
            "count of rewards", table.plays == arms["count"].sum(axis=1), table.plays.sum() == tally["rounds"]
        )
        is_sound = within(beliefs["centre"], 0, 1) & within(beliefs["width"], 0, 1e7)
        require("'beliefs'", np.where(arms["count"], is_sound, beliefs == blank), tally["nodes"] == arms.size)
        require("'stocked'", within(table.stocked, 0, len(table.stocked) - 1))
