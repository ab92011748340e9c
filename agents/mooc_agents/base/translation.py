"""Lets an agent go on in a table that encodes the same features of students in another way.

Each table is scaled over its own range, so 0.5 may be an age of 39 in one and of 30 in another.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.encoding import Encoding

_LEAST_KNOWN = 0.5
"""The share of a feature's new axis that must lie within the range over which the agent learnt."""
_LEAST_COVERED, _LEAST_COVERED_BY_SHARES = 0.05, 0.25
"""The share of the old axis that the new values must span. Less suggests another unit, such as fractions."""
_UNCHANGED = np.array([0.0, 1.0]), np.array([0.0, 1.0])


@dataclass(frozen=True)
class Translation:
    """Maps observations of the unit cube to the features that an agent learnt with.

    Feature j is read from entry ``sources[j]`` and mapped by straight lines. To do that in one call, the
    lines of feature j are laid between 2j and 2j + 1 on one axis.
    """

    sources: Ints
    knots: Floats
    coordinates: Floats

    def __call__(self, students: Floats) -> Floats:
        shifted = students[..., self.sources].clip(0, 1) + 2 * np.arange(len(self.sources))
        return np.asarray(np.interp(shifted, self.knots, self.coordinates))


def translate(learnt: Sequence[Encoding], offered: Sequence[Encoding]) -> Translation | None:
    """The translation from the ``offered`` features to the ``learnt`` ones; None if they are the same.

    Raises ``ValueError`` with the difference, if there is no sure translation.
    """
    sources = _sources(learnt, offered)
    lines = [
        (_UNCHANGED[0], np.zeros(2)) if source is None else _lines(old, offered[source])
        for old, source in zip(learnt, sources, strict=True)
    ]
    if sources == list(range(len(offered))) and all(each is _UNCHANGED for each in lines):
        return None
    knots = [np.union1d(new, [0.0, 1.0]) for new, _ in lines]
    return Translation(
        np.array([source or 0 for source in sources]),
        np.concatenate([own + 2 * feature for feature, own in enumerate(knots)]),
        np.concatenate([np.interp(own, *line) for own, line in zip(knots, lines, strict=True)]),
    )


def _sources(learnt: Sequence[Encoding], offered: Sequence[Encoding]) -> list[int | None]:
    """For each learnt feature, its place among the offered ones; None for a category that nobody has now."""
    names = [each.name for each in learnt], [each.name for each in offered]
    old, new = comparable(*names)
    places = {name: place for place, name in enumerate(new)}
    if old == new or (set(old) != set(new) and any(map(are_numbered, names))):
        if len(old) != len(new):
            raise ValueError(f"they had {len(old)} features, and these have {len(new)}")
        return list(range(len(old)))
    columns = {each.category_of.casefold() for each in offered if each.category_of}
    gone = [each for each, name in zip(learnt, old, strict=True) if name not in places]
    added = [each.name for each, name in zip(offered, new, strict=True) if name not in old]
    if added or any(each.category_of.casefold() not in columns for each in gone):
        hint = " (a column with only one value is left out, unless columns.NAME gives its kind)" * (not added)
        raise ValueError(difference([each.name for each in gone], added) + hint)
    return [places.get(name) for name in old]


def _lines(old: Encoding, new: Encoding) -> tuple[Floats, Floats]:
    """Coordinates on the new axis, rising, and those of the same values on the old one."""
    is_same = (old.values, old.coordinates, old.unit) == (new.values, new.coordinates, new.unit)
    if is_same or not old.values or not new.values:
        return _UNCHANGED
    if (old.has_categories, old.unit) != (new.has_categories, new.unit):
        raise ValueError(f"{old.name!r} held {_described(old)}, and now holds {_described(new)}")
    if old.has_categories:
        known = dict(zip(old.values, old.coordinates, strict=True))
        if added := [value for value in new.values if value not in known]:
            raise ValueError(f"in {old.name!r}, {difference([], added)}")
        knots, coordinates = np.array(new.coordinates), np.array([known[value] for value in new.values])
    else:
        values = np.union1d(old.values, new.values).clip(new.values[0], new.values[-1])
        knots, coordinates = (np.interp(values, each.values, each.coordinates) for each in (new, old))
        if not np.isfinite([knots, coordinates]).all() or not _ranges_agree(old, new, np.ptp(coordinates)):
            raise ValueError(f"{old.name!r} held {_described(old)}, and now holds {_described(new)}")
    knots, first = np.unique(knots, return_index=True)
    return knots, coordinates[first]


def _ranges_agree(old: Encoding, new: Encoding, covered: float) -> bool:
    if len(old.values) == 1:  # Nothing was learnt from this feature.
        return True
    if len(new.values) == 1:
        return bool(old.values[0] <= new.values[0] <= old.values[-1])
    known = np.ptp(np.interp([old.values[0], old.values[-1]], new.values, new.coordinates))
    least = _LEAST_COVERED_BY_SHARES if new.values == (0, 1) else _LEAST_COVERED
    return bool(known >= _LEAST_KNOWN and covered >= least)


def _described(encoding: Encoding) -> str:
    if encoding.has_categories:
        return f"categories such as {encoding.values[0]!r}"
    return f"numbers from {encoding.values[0]:g} to {encoding.values[-1]:g} {encoding.unit}".strip()


def comparable(old: Sequence[str], new: Sequence[str]) -> tuple[list[str], list[str]]:
    """Two lists of names without case, spaces, underscores and hyphens, unless that confuses any two."""
    first, second = ([re.sub(r"[\s_-]", "", name.casefold()) for name in names] for names in (old, new))
    are_distinct = len(set(first)) == len(first) and len(set(second)) == len(second)
    return (first, second) if are_distinct else (list(old), list(new))


def are_numbered(names: Sequence[str]) -> bool:
    """Whether names only count, as those of the columns of an array or of a file without a header do."""
    defaults = ("feature ", 1), ("feature ", 0), ("course ", 0), ("column_", 0), ("", 0)
    counts = ([f"{word}{first + place}" for place in range(len(names))] for word, first in defaults)
    return list(names) in counts or all(re.fullmatch(r"column \d+", name) for name in names)


def difference(gone: Sequence[str], added: Sequence[str]) -> str:
    """Which names are missing and which are new, for a message."""
    return ", and ".join(
        f"{', '.join(map(repr, names[:5]))}{f' and {len(names) - 5:,} more' * (len(names) > 5)} "
        f"{'is' if len(names) == 1 else 'are'} {state}"
        for names, state in ((gone, "missing"), (added, "new"))
        if names
    )
