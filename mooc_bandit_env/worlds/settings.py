"""The environment's arguments, checked."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from mooc_bandit_env.checks import number, unknown_name, whole
from mooc_bandit_env.rewards import NOISES
from mooc_bandit_env.worlds.scenarios import SCENARIOS

NOISE_WIDTH = 0.05
_HORIZON = 10_000
_MAX_DIM = 1000
_MAX_COURSE_DIM = 2048
_PARTS = ("tuning", "scoring")
TABLE_OPTIONS = ("launch", "quality", "platform", "title", "spare_features", "columns", "read")
_WHOLE_RANGES = {
    "context_dim": (1, _MAX_DIM),
    "course_dim": (1, _MAX_COURSE_DIM),
    "courses": (1, 2**62),
}


@dataclass(frozen=True)
class WorldSettings:
    """The arguments of ``MOOCCourseEnv``, which documents them. None leaves the choice to the world."""

    horizon: int
    context_dim: int | None
    course_dim: int | None
    courses: int | None
    growth: float | None
    noise: str | None
    noise_width: float
    alpha: float
    world_seed: int
    scenario: str
    catalog: Any
    features: Any
    weights: Any
    table_options: dict[str, Any]
    world: Any
    reward: Callable[..., Any] | None
    students: Any
    outcomes: Any
    student_id: str | Literal[False] | None
    course_id: str | Literal[False] | None
    dataset: str | None
    part: str | None
    oracle: Callable[..., Any] | None
    is_horizon_given: bool = field(init=False)

    def __post_init__(self) -> None:
        clean: dict[str, Any] = {
            "is_horizon_given": self.horizon is not None,
            "horizon": _HORIZON if self.horizon is None else whole("horizon", self.horizon, 1),
            "world_seed": whole("world_seed", self.world_seed, 0, 2**64),
            "noise_width": number("noise_width", self.noise_width, 0, 0.5, ends="[)"),
            "alpha": number("alpha", self.alpha, 0, 1, ends="(]"),
        }
        for name, limits in _WHOLE_RANGES.items():
            if getattr(self, name) is not None:
                clean[name] = whole(name, getattr(self, name), *limits)
        if self.growth is not None:
            clean["growth"] = number("growth", self.growth, 1)
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        if self.noise is not None and self.noise not in NOISES:
            raise unknown_name("noise", self.noise, NOISES)
        if self.scenario not in tuple(SCENARIOS):
            raise unknown_name("scenario", self.scenario, SCENARIOS)
        if self.part is not None and self.part not in _PARTS:
            raise unknown_name("part", self.part, _PARTS)
        if self.outcomes is not None and (self.students is None or callable(self.students)):
            raise ValueError(
                "outcomes needs students: a table or an array with their features, a row for each"
            )
        if self.outcomes is None and self.students is not None and not callable(self.students):
            raise ValueError("students must be a Python function, or else a table that comes with outcomes")
        for name in ("reward", "oracle"):
            if getattr(self, name) is not None and not callable(getattr(self, name)):
                raise ValueError(f"{name} must be a Python function, got {getattr(self, name)!r}")
        for name in ("student_id", "course_id"):
            if not isinstance(key := getattr(self, name), str | None) and key is not False:
                raise ValueError(
                    f"{name} must be the name of a column, or False to pair in order; got {key!r}"
                )
        self._check_combinations()

    @property
    def is_embedded(self) -> bool:
        if self.world is None and self.dataset is None:
            return False
        from mooc_bandit_env import data  # It loads SciPy, which a simulated world does without.

        return isinstance(self.world, data.EmbeddedWorld) or data.is_embedded(self.dataset)

    @property
    def rewards_are(self) -> str:
        if self.outcomes is not None or self.dataset is not None or self.is_embedded:
            return "observed"
        if self.reward is not None:
            return "custom"
        return "simulated" if self.world is None else "fitted"

    def _check_combinations(self) -> None:
        given = {name for name, value in {**vars(self), **self.table_options}.items() if value is not None}
        if self.growth == 1:
            given.remove("growth")
        if self.alpha < 1 and self.rewards_are != "simulated":
            raise ValueError(
                f"alpha roughens a simulated reward, and these are {self.rewards_are}; leave it out"
            )
        if self.scenario == "default":
            given.remove("scenario")
        if "part" in given and not given & {"outcomes", "dataset", "world"}:
            raise ValueError(
                "part splits real students, so it needs outcomes, dataset or world; leave it out"
            )
        needs = {"oracle": "reward", "student_id": "outcomes"}
        needs |= dict.fromkeys(("features", "course_id", *TABLE_OPTIONS), "catalog")
        if self.rewards_are != "observed":
            needs["course_id"] = "outcomes"
        if self.rewards_are == "observed":
            needs["weights"] = "catalog"
        if "outcomes" in given:
            del needs["columns"], needs["read"]
        for name, needed in needs.items():
            if name in given and needed not in given:
                raise ValueError(f"{name} has no effect without {needed}; give {needed} too, or leave it out")
        clashes = {
            "catalog": ("courses",),
            "launch": ("growth",),
            "world": ("catalog", "courses", "growth", "scenario", "reward", "students", "weights", "dataset"),
            "outcomes": ("courses", "growth", "scenario", "reward", "dataset"),
            "dataset": (
                "courses",
                "growth",
                "scenario",
                "reward",
                "students",
                *("catalog",) * self.is_embedded,
            ),
        }
        for source, names in clashes.items():
            for name in names:
                if source in given and name in given:
                    hint = "; a column of dates (launch=) makes a table grow" * (
                        name == "growth" and source != "launch"
                    )
                    raise ValueError(f"{source} decides {name}, so leave {name} out{hint}")
        self._check_scenario_is_used()
        if "catalog" in given and SCENARIOS[self.scenario].late_subject:
            raise ValueError("scenario 'late' brings its own courses, so leave catalog out")
        if {"catalog", "growth"} <= given and not SCENARIOS[self.scenario].reward.startswith("landscapes:"):
            raise ValueError(
                f"scenario {self.scenario!r} has no oracle for a copied catalogue; leave growth out, or "
                "choose a scenario of peaks in the catalogue's metric"
            )

    def _check_scenario_is_used(self) -> None:
        """A user's own functions may replace all that sets a scenario apart from the default one."""
        own, usual = SCENARIOS[self.scenario], SCENARIOS["default"]
        replaced = {"reward": own.reward != usual.reward, "students": own.student_clusters > 0}
        sets_more = own.presets or own.late_subject or own.weight_ratio != usual.weight_ratio
        for name, is_its_point in replaced.items():
            if is_its_point and not sets_more and getattr(self, name) is not None:
                raise ValueError(
                    f"scenario {self.scenario!r} only sets the {name}, which your own {name}= replaces; "
                    "leave one of the two out"
                )
