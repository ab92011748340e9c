"""Which columns of a catalogue the user asks for, and in which roles."""

from dataclasses import dataclass, field
from typing import Any

from mooc_bandit_env.checks import whole
from mooc_bandit_env.data.reading.options import MAX_FEATURES, ReadOptions, Rule, listed, rules_of


@dataclass(frozen=True)
class Request:
    """The checked arguments of ``load_courses``, less the tables."""

    features: tuple[str, ...] | None = None
    launch: str | None = None
    quality: str | None = None
    platform: str | None = None
    title: str | None = None
    spare_features: int | None = None
    rules: tuple[tuple[str, Rule], ...] = ()
    options: ReadOptions = field(default_factory=ReadOptions)

    @classmethod
    def of(cls, features: Any, columns: Any = None, read: Any = None, **roles: Any) -> "Request":
        """The request for a user's arguments."""
        names = None if features is None else listed("features", features)
        return cls(names, rules=rules_of(columns), options=ReadOptions.of(read), **roles)

    def __post_init__(self) -> None:
        if self.features is not None and not 0 < len(self.features) <= MAX_FEATURES:
            raise ValueError(f"features must name 1 to {MAX_FEATURES} columns, got {len(self.features)}")
        if self.spare_features is not None:
            object.__setattr__(
                self, "spare_features", whole("spare_features", self.spare_features, 0, MAX_FEATURES)
            )
        for role in ("launch", "quality", "platform", "title"):
            if not isinstance(getattr(self, role), str | None):
                raise ValueError(f"{role} must be the name of a column, got {getattr(self, role)!r}")
