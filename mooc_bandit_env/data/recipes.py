"""How the file of a public data set becomes students and outcomes. A recipe is called with the file's bytes.

The files are pinned by their hashes, so nothing here guards against faults in them.
"""

import gzip
import io
import re
import zipfile
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from mooc_bandit_env.compiled import Floats, Singles
from mooc_bandit_env.data.outcome_table import OutcomeTable, numbered, one_hot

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

    def __call__(self, data: bytes) -> OutcomeTable:
        text = (gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data).decode("utf-8-sig")
        rows = [line.split(self.separator) for line in text.splitlines()]
        columns = dict(zip(self.header or rows.pop(0), np.array(rows).T, strict=True))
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

    def __call__(self, data: bytes) -> OutcomeTable:
        head, _, body = data.decode().partition("\n@data")
        names = re.findall(r"^@attribute (?:TAG_)?(.+) (?:\{0,1\}|numeric)", head, re.MULTILINE)
        lines = body.strip().splitlines()
        if lines[0].startswith("{"):  # Each row lists the attributes that are 1.
            rows = [re.findall(r"(\d+) 1", line) for line in lines]
            places = np.array([place for row in rows for place in row], np.int64)
            starts = np.cumsum([0, *map(len, rows)])
            cells = csr_array((np.ones(len(places), np.float32), places, starts), (len(rows), len(names)))
        else:
            cells = csr_array(np.loadtxt(lines, np.float32, delimiter=","))
        counts = np.bincount(cells.indices, minlength=len(names))[: -self.tags]
        kept = np.sort(np.argsort(-counts, kind="stable")[: self.most_features])
        students, features = _in_unit_cube(cells[:, kept].toarray()), tuple(names[each] for each in kept)
        return OutcomeTable(students, features, cells[:, -self.tags :], names[-self.tags :])


def jester(data: bytes) -> OutcomeTable:
    """The people who rated all 100 jokes. Ten ratings are their features, and the others their outcomes."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        lines = archive.read(archive.namelist()[0]).decode().split()
    ratings = np.loadtxt([line for line in lines if line.startswith("100,")], delimiter=",")[:, 1:] / 20 + 0.5
    names, is_gauge = np.array(numbered("joke", 100)), np.isin(np.arange(1, 101), _GAUGE)
    students, outcomes = ratings[:, is_gauge].astype(np.float32), csr_array(ratings[:, ~is_gauge])
    return OutcomeTable(students, tuple(names[is_gauge].tolist()), outcomes, names[~is_gauge].tolist())


def _in_unit_cube(values: Floats | Singles) -> Singles:
    if values.min() >= 0 and values.max() <= 1:  # This saves importing the readers of users' tables.
        return values.astype(np.float32)
    from mooc_bandit_env.data.students import students_of_array

    return students_of_array(values, [])[0]
