"""A table of real courses, put in order of publication."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mooc_bandit_env.catalog.copied import copy_courses
from mooc_bandit_env.catalog.growth import launch_rounds
from mooc_bandit_env.catalog.protocol import Tree
from mooc_bandit_env.catalog.table import CourseTable
from mooc_bandit_env.catalog.trie_building import TreeLevels, build_trie, plan_levels
from mooc_bandit_env.compiled import Floats, Ints


@dataclass(frozen=True)
class Listing:
    tables: tuple[CourseTable, ...]
    """The table that the environment was made with, then each batch of added rows."""
    levels: TreeLevels
    rows: Ints
    """For each course id, its row in the tables laid end to end."""
    rounds: Ints
    """For each course id, the round at which it appears."""
    copies: int = 1
    """How many times each row can be published. Above 1, ids go on through the rows again and again."""

    @property
    def table(self) -> CourseTable:
        return self.tables[0]

    @property
    def latest(self) -> CourseTable:
        """The last table that can encode rows. It knows what has become of the spare features."""
        return next((table for table in reversed(self.tables) if table.encoder), self.table)

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note for table in self.tables for note in table.notes)

    def title(self, course: int) -> str:
        row = int(self.rows[course % len(self.rows)])
        for table in self.tables:
            if row < len(table.points):
                break
            row -= len(table.points)
        return str(table.titles[row]) if len(table.titles) else f"course {course}"

    def tree(self) -> Tree:
        points = np.concatenate([table.points for table in self.tables])
        units = [np.zeros(len(t.points), np.int64) if t.units is None else t.units for t in self.tables]
        courses = self.levels, points[self.rows], np.concatenate(units)[self.rows]
        return build_trie(*courses) if self.copies == 1 else copy_courses(*courses, self.copies)

    def with_rows(self, rows: Any, round_index: int) -> "Listing":
        """This listing and further rows, which appear at ``round_index``, ahead of those still to come."""
        if self.copies > 1:
            raise ValueError("a copied catalogue takes no further rows; leave growth out, or add them first")
        batch = self.latest.encode(rows)
        place = int(np.searchsorted(self.rounds, round_index, side="right"))
        added = len(self.rows) + np.arange(len(batch.points))
        return replace(
            self,
            tables=(*self.tables, batch),
            rows=np.insert(self.rows, place, added),
            rounds=np.insert(self.rounds, place, np.full(len(added), round_index)),
        )


def list_courses(table: CourseTable, weights: Floats, horizon: int) -> Listing:
    levels = plan_levels(table.points, weights, max(len(table.unit_names), 1), table.spare)
    dates = np.zeros(len(table.points)) if table.launch is None else table.launch
    rows = np.argsort(np.nan_to_num(dates, nan=-np.inf), kind="stable")
    return Listing((table,), levels, rows, launch_rounds(dates, horizon)[rows])
