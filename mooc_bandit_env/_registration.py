"""The ids that ``gym.make`` knows. A change to what one of them does needs a new version of it."""

from typing import Any

import gymnasium as gym

_BOX_IDS: dict[str, dict[str, Any]] = {
    "MOOCCourse-v0": {},
    "MOOCCourseToy-v0": {
        "scenario": "toy",
        "context_dim": 1,
        "course_dim": 1,
        "courses": 8,
        "growth": 16,
        "horizon": 2_000,
    },
    "MOOCCourseNoisy-v0": {"noise": "bernoulli"},
    "MOOCCourseRugged-v0": {"scenario": "rugged"},
    "MOOCCourseLateSubject-v0": {"scenario": "late"},
    "MOOCCourseIrrelevant-v0": {"scenario": "irrelevant", "context_dim": 16},
    "MOOCCourseFlat-v0": {"scenario": "flat"},
    "MOOCCourseSkewed-v0": {"scenario": "skewed"},
    "MOOCCourseDrift-v0": {"scenario": "drift"},
}


def register_all() -> None:
    for name, arguments in _BOX_IDS.items():
        gym.register(
            name,
            entry_point="mooc_bandit_env:MOOCCourseEnv",
            vector_entry_point="mooc_bandit_env._vector:make_box",
            kwargs=arguments,
        )
    gym.register(
        "MOOCCourseDiscrete-v0",
        entry_point="mooc_bandit_env._discrete:MOOCCourseDiscreteEnv",
        vector_entry_point="mooc_bandit_env._vector:make_discrete",
    )
