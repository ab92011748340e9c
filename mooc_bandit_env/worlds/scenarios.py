"""The simulated worlds on offer. A line here registers a reward family, its scenario and its id."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class WorldKind:
    id: str
    reward: str = "landscapes:DEFAULT"
    """What draws the reward, as ``file:name`` in ``rewards/``. Text, so that registering loads no Numba."""
    weight_ratio: float = 0.5
    """Each course feature's weight over that of the one before."""
    student_clusters: int = 0
    late_subject: bool = False
    """Whether half of the first feature's range has no courses until mid-episode."""
    presets: Mapping[str, Any] = field(default_factory=dict)
    """Arguments of the environment that the id sets."""


_TOY = {"context_dim": 1, "course_dim": 1, "courses": 8, "growth": 16, "horizon": 2_000}

SCENARIOS = {
    "default": WorldKind("MOOCCourse-v0"),
    "toy": WorldKind("MOOCCourseToy-v0", "landscapes:TOY", presets=_TOY),
    "rugged": WorldKind("MOOCCourseRugged-v0", "landscapes:RUGGED"),
    "late": WorldKind("MOOCCourseLateSubject-v0", "landscapes:LATE", late_subject=True),
    "irrelevant": WorldKind(
        "MOOCCourseIrrelevant-v0", "landscapes:THREE_RELEVANT", presets={"context_dim": 16}
    ),
    "flat": WorldKind("MOOCCourseFlat-v0", weight_ratio=1.0),
    "skewed": WorldKind("MOOCCourseSkewed-v0", student_clusters=6),
    "drift": WorldKind("MOOCCourseDrift-v0", "landscapes:DRIFTING"),
    "bilinear": WorldKind("MOOCCourseBilinear-v0", "bilinear:draw", weight_ratio=1.0),
    "hidden metric": WorldKind("MOOCCourseHiddenMetric-v0", "hidden_metric:draw", weight_ratio=1.0),
    "chain": WorldKind("MOOCCourseChain-v0", "chain:draw", weight_ratio=1.0),
    "frontier": WorldKind("MOOCCourseFrontier-v0", "frontier:draw", weight_ratio=1.0),
}
