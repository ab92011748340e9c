"""What an entry of an observation means. An agent keeps this, to notice when it is moved to another table."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Encoding:
    """One feature of the students: the table's ``values[i]`` is observed as ``coordinates[i]``, in [0, 1].

    Values are rising numbers, between which a feature runs in straight lines, or else categories. There are
    none where only the name is known.
    """

    name: str
    values: tuple[Any, ...] = ()
    coordinates: tuple[float, ...] = ()
    unit: str = ""
    """The unit of numbers, such as ``weeks``, if the table has one."""
    category_of: str = ""
    """For a one-hot feature, the column of which it is one category."""

    def as_json(self) -> dict[str, Any]:
        """The form that ``read_encodings`` takes."""
        stored = dict(vars(self))
        return {"places": stored.pop("coordinates"), **stored}

    @property
    def has_categories(self) -> bool:
        return bool(self.values) and isinstance(self.values[0], str)


def read_encodings(stored: Any) -> tuple[Encoding, ...]:
    """The encodings that a file's header holds as a list of dicts. Raises ``ValueError`` if it is damaged."""
    try:
        found = tuple(
            Encoding(each.pop("name"), tuple(each.pop("values")), tuple(each.pop("places")), **each)
            for each in map(dict, stored)
        )
        if all(map(_is_sound, found)):
            return found
    except (KeyError, TypeError, ValueError, OverflowError):
        pass
    raise ValueError("the encoding of its students' features is not valid")


def _is_sound(encoding: Encoding) -> bool:
    texts = encoding.name, encoding.unit, encoding.category_of, *encoding.values * encoding.has_categories
    numbers = [] if encoding.has_categories else [value + 0.0 for value in encoding.values]
    return (
        all(isinstance(text, str) for text in texts)
        and len(encoding.values) == len(encoding.coordinates)
        and all(0 <= each <= 1 for each in encoding.coordinates)
        and bool(np.isfinite(numbers).all())
        and numbers == sorted(numbers)
    )
