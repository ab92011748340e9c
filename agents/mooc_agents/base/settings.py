"""Declares an agent's settings: a frozen dataclass whose fields carry their help text and valid range."""

import math
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from mooc_bandit_env.checks import number, unknown_keyword, whole

Search = tuple[float, float] | None
"""The range in which ``mooc-bandit tune`` looks; on a log scale if it spans more than a factor of 15."""


def real(
    meaning: str,
    low: float,
    high: float = math.inf,
    *,
    ends: str = "[]",
    default: Any = None,
    search: Search = None,
) -> Any:
    """Declare a real setting from ``low`` to ``high``. ``ends`` says which bounds are allowed, as in "(]".

    ``meaning`` is what ``mooc-bandit list`` prints. Without a default, the agent derives one from the
    problem.
    """
    return _setting(meaning, default, lambda name, value: number(name, value, low, high, ends=ends), search)


def integer(meaning: str, low: int, high: int = 2**62, *, default: Any = None, search: Search = None) -> Any:
    return _setting(meaning, default, lambda name, value: whole(name, value, low, high), search)


def per_course_setting() -> Any:
    """Declare ``per_course``, for an agent that has one form for courses with features and one without."""
    meaning = (
        "in a table of outcomes with at most this many courses, each gets a model and features are ignored"
    )
    return integer(meaning, 0, default=0)


def switch(meaning: str, *, default: bool) -> Any:
    def check(name: str, value: Any) -> bool:
        if not isinstance(value, bool):
            raise ValueError(f"{name} must be true or false, got {value!r}")
        return value

    return _setting(meaning, default, check)


def _setting(meaning: str, default: Any, check: Any, search: Search = None) -> Any:
    return field(default=default, metadata={"help": meaning, "check": check, "search": search})


@dataclass(frozen=True)
class Settings:
    """The base class of agents' settings. Declare fields with ``real``, ``integer`` and ``switch``."""

    @classmethod
    def checked(cls, owner: str, given: dict[str, Any]) -> Self:
        """Build settings from a user's keywords, or raise an error that names the agent, ``owner``."""
        known = {setting.name: setting.metadata["check"] for setting in fields(cls)}
        for name in given.keys() - known.keys():
            raise unknown_keyword(f"{owner} setting", name, known)
        return cls(**{name: known[name](name, value) for name, value in given.items() if value is not None})

    def filled(self, **defaults: Any) -> Self:
        """These settings, with ``defaults`` for those that were not given."""
        return replace(
            self, **{name: value for name, value in defaults.items() if getattr(self, name) is None}
        )
