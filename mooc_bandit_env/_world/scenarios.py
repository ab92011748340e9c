"""The simulated worlds on offer. Each departs from the default in one way."""

from dataclasses import dataclass

from mooc_bandit_env._reward.landscapes import Hill, Landscape


@dataclass(frozen=True)
class Scenario:
    landscape: Landscape = Landscape()  # noqa: RUF009 - frozen
    weight_ratio: float = 0.5
    """Each course feature's weight over that of the one before."""
    student_clusters: int = 0
    late_subject: bool = False
    """Whether half of the first feature's range has no courses until mid-episode."""


_BROAD = tuple(
    Hill(0.75 - 0.02 * rank, steepness=25.0, swing=0.1, first_axis=(0.0, 0.6)) for rank in range(8)
)
_NARROW = tuple(
    Hill(0.85, steepness=150.0, swing=0.04, first_axis=stretch, height_swing=0.15 * sign)
    for stretch, sign in (((0.7, 0.82), 1), ((0.88, 1.0), -1))
)
_LATE = (
    Hill(1.0, swing=0.1, first_axis=(0.65, 1.0)),
    Hill(0.8, swing=0.1, first_axis=(0.0, 0.45)),
    Hill(0.7, swing=0.1, first_axis=(0.0, 0.45)),
)
_TOY = tuple(Hill(height, steepness=60.0, swing=0.25) for height in (1.0, 0.7))

SCENARIOS = {
    "default": Scenario(),
    "rugged": Scenario(Landscape(_NARROW + _BROAD)),
    "late": Scenario(Landscape(_LATE), late_subject=True),
    "irrelevant": Scenario(Landscape(relevant=3)),
    "flat": Scenario(weight_ratio=1.0),
    "skewed": Scenario(student_clusters=6),
    "drift": Scenario(Landscape(drift=1.0)),
    "toy": Scenario(Landscape(_TOY)),
}
