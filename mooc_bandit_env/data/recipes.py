"""How the files of a public data set become students and outcomes. A recipe is called with their bytes.

The files are pinned by their hashes, so nothing here guards against faults in them.
"""

import csv
import gzip
import io
import re
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.compiled import Floats, Ints, Singles
from mooc_bandit_env.data.outcome_table import OutcomeTable, numbered, one_hot

Files = Mapping[str, bytes]
"""The content of each file of a data set, by its name."""
ALL = ".*"
_GAUGE = (5, 7, 8, 13, 15, 16, 17, 18, 19, 20)
"""The jokes that everyone in Jester was asked to rate."""


@dataclass(frozen=True)
class Classes:
    """A table of text, perhaps gzipped. Each class is a course, which pays 1 for the rows of that class.

    Numbers are scaled to [0, 1] as those of a user's table are, and categories become one-hot features.
    """

    target: str = "target"
    """The column of classes."""
    separator: str = "\t"
    nominal: str = ""
    """A regular expression for the names of the columns that hold categories."""
    skipped: str = ""
    """A regular expression for the names of the columns to leave out."""
    header: tuple[str, ...] = ()
    """The names of the columns, for a file that lacks them."""
    divisor: int = 0
    """If given, numbers are only divided by this."""
    titles: tuple[str, ...] = ()
    """Names for the sorted classes, in place of their codes."""
    student_and_time: tuple[str, ...] = ()
    """Where a student can have several rows, the columns that say whose and when. The earliest is kept."""

    def __call__(self, files: Files) -> OutcomeTable:
        (data,) = files.values()
        text = (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("utf-8-sig")
        rows = list(csv.reader(text.splitlines(), delimiter=self.separator))
        columns = dict(zip(self.header or rows.pop(0), np.array(rows).T, strict=True))
        if self.student_and_time:
            student, time = (columns[name] for name in self.student_and_time)
            by_time = np.argsort(time, kind="stable")
            kept = by_time[np.unique(student[by_time], return_index=True)[1]]
            columns = {name: cells[kept] for name, cells in columns.items()}
        outcomes, titles = one_hot(columns.pop(self.target))
        features: dict[str, Floats] = {}
        for name, cells in columns.items():
            if re.fullmatch(self.skipped, name):
                continue
            if re.fullmatch(self.nominal, name):
                features |= {f"{name}={kind}": cells == kind for kind in np.unique(cells)}
            else:
                features[name] = cells.astype(np.float64) / (self.divisor or 1)
        students = _in_unit_cube(np.stack(list(features.values()), axis=1, dtype=np.float64))
        return OutcomeTable(students, tuple(features), outcomes, self.titles or titles, are_labels=True)


@dataclass(frozen=True)
class Tags:
    """A file in Weka's ARFF format, dense or sparse. Each tag is a course, which pays 1 if the row has it."""

    tags: int
    """How many of the attributes are tags. They come last."""
    most_features: int = 1_000
    """Of more features than this, those that are most often nonzero are kept."""

    def __call__(self, files: Files) -> OutcomeTable:
        from mooc_bandit_env.tables import arff_numbers

        attributes, cells = arff_numbers(*next(iter(files.items())))
        names = [name.removeprefix("TAG_") for name in attributes]
        counts = np.bincount(cells.indices, minlength=len(names))[: -self.tags]
        kept = np.sort(np.argsort(-counts, kind="stable")[: self.most_features])
        students, features = _in_unit_cube(cells[:, kept].toarray()), tuple(names[each] for each in kept)
        return OutcomeTable(students, features, cells[:, -self.tags :], names[-self.tags :])


@dataclass(frozen=True, kw_only=True)
class Enrolments:
    """Learners' enrolments, and a knowledge graph that describes the courses. All files are tab-separated.

    A student's features are the courses taken earlier, and the courses taken later pay 1.
    """

    earlier: str = ""
    """The file of the earlier enrolments. Without it, a fixed random half of each learner's serve as such."""
    later: str
    """A file with rows of learner, course and a flag, which is 1 for a real enrolment."""
    graph: str
    """A file with rows of course, relation and value."""
    relations: Mapping[int, str]
    """The relations that give features, and what to call them. A value that two courses have is a feature."""
    subject_relation: int | None = None
    """If given, the rarest value of this relation is a course's subject, and the subjects are the arms.

    A subject's feature is the share of its courses that have the value.
    """
    course_ids: str = ""
    """A file with rows of a course's number in the graph and in the enrolments, if the two differ."""
    names: str = ""
    """A file with rows of a number in the graph and its name."""

    def __call__(self, files: Files) -> OutcomeTable:
        learners, courses, is_earlier = self._enrolments(files)
        graph, names = _three_columns(files[self.graph]), dict(_two_columns(files.get(self.names, b"")))
        known, courses = np.unique(courses, return_inverse=True)
        graph = graph[np.isin(graph[:, 0], known)]
        graph[:, 0] = np.searchsorted(known, graph[:, 0])
        if self.subject_relation is not None:
            known, graph = self._subjects(graph)
        arm_ids, arms = np.unique(known, return_inverse=True)
        titles = [names.get(str(arm), f"course {arm}") for arm in arm_ids]
        taken = np.zeros((2, learners.max() + 1, len(titles)), np.float32)
        taken[is_earlier.astype(int), learners, arms[courses]] = 1
        features = {}
        for relation, noun in self.relations.items():
            having, _, values = graph[graph[:, 1] == relation].T
            for value in np.flatnonzero(np.bincount(values) > 1):
                counts = np.bincount(arms[having[values == value]], minlength=len(titles))
                features[f"{noun}={names.get(str(value), value)}"] = counts / np.bincount(arms)
        table = CourseTable(np.stack(list(features.values()), axis=1), tuple(features), titles=titles)
        student_features = tuple(f"took {title}" for title in titles)
        return OutcomeTable(taken[1], student_features, csr_array(taken[0]), titles, courses=table)

    def _enrolments(self, files: Files) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        """For each enrolment: its learner, numbered from 0, its course, and whether it is an earlier one."""
        rows = _three_columns(files[self.later])
        rows = rows[rows[:, 2] == 1]
        if self.earlier:
            earlier = _three_columns(files[self.earlier])
            rows, is_earlier = np.vstack([earlier, rows]), np.arange(len(earlier) + len(rows)) < len(earlier)
        else:
            rows = rows[np.lexsort([np.random.default_rng(0).random(len(rows)), rows[:, 0]])]
            counts = np.bincount(rows[:, 0])[rows[:, 0]]
            place = np.arange(len(rows)) - np.searchsorted(rows[:, 0], rows[:, 0])
            rows, is_earlier = rows[counts > 1], (place < counts // 2)[counts > 1]
        if self.course_ids:
            in_graph = {own: number for number, own in _two_columns(files[self.course_ids])}
            rows[:, 1] = [int(in_graph[str(course)]) for course in rows[:, 1]]
        return np.unique(rows[:, 0], return_inverse=True)[1], rows[:, 1], is_earlier

    def _subjects(self, graph: Ints) -> tuple[Ints, Ints]:
        """The subject of each course, and the graph without the rows that gave it."""
        rows = np.flatnonzero(graph[:, 1] == self.subject_relation)
        rows = rows[np.argsort(np.bincount(graph[rows, 2])[graph[rows, 2]], kind="stable")]
        rarest = rows[np.unique(graph[rows, 0], return_index=True)[1]]
        return graph[rarest, 2], np.delete(graph, rarest, axis=0)


def _three_columns(data: bytes) -> Ints:
    """The first three columns of a file of whole numbers, which may have a header."""
    header = int(not data[:1].isdigit())
    return np.loadtxt(io.BytesIO(data), np.int64, skiprows=header, usecols=range(3))


def _two_columns(data: bytes) -> list[list[str]]:
    return [line.split("\t")[:2] for line in data.decode().splitlines()]


def jester(files: Files) -> OutcomeTable:
    """The people who rated all 100 jokes. Ten ratings are their features, and the others their outcomes."""
    (data,) = files.values()
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        lines = archive.read(archive.namelist()[0]).decode().split()
    ratings = np.loadtxt([line for line in lines if line.startswith("100,")], delimiter=",")[:, 1:] / 20 + 0.5
    names, is_gauge = np.array(numbered("joke", 100)), np.isin(np.arange(1, 101), _GAUGE)
    students, outcomes = ratings[:, is_gauge].astype(np.float32), csr_array(ratings[:, ~is_gauge])
    return OutcomeTable(students, tuple(names[is_gauge].tolist()), outcomes, names[~is_gauge].tolist())


def _in_unit_cube(values: Floats | Singles) -> Singles:
    if values.min() >= 0 and values.max() <= 1:  # This saves importing the readers of users' tables.
        return values.astype(np.float32)
    from mooc_bandit_env.features import students_of_array

    return students_of_array(values).values
