"""The environment in which an action is a course id."""

from collections.abc import Mapping
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.catalog import published_at
from mooc_bandit_env.checks import vector, whole
from mooc_bandit_env.compiled import Singles, call
from mooc_bandit_env.envs.arguments import checked_config
from mooc_bandit_env.envs.box import MOOCCourseEnv

MAX_ACTIONS = 1_000_000
_COURSES, _GROWTH = 32, 4


class MOOCCourseDiscreteEnv(MOOCCourseEnv):
    """``MOOCCourseEnv`` over a modest catalogue, for DQN and K-armed bandit code.

    ## Action space
    ``Discrete(n)``: the id of one of the n courses that the last round has. An id that is not published
    yet plays the nearest course that is, so a learner may ignore the mask.

    ## Information
    Also ``action_mask``, for the student who is waiting: an int8 array with 1 for each published
    course that they have not taken, as ``action_space.sample`` takes it. ``action_masks()`` gives it as
    booleans.

    ## Arguments
    Those of ``MOOCCourseEnv``, with ``courses`` 32 and ``growth`` 4. n is at most 1,000,000.
    """

    def __init__(self, config: Mapping[str, Any] | None = None, /, **arguments: Any) -> None:
        arguments = dict(**checked_config(config), **arguments)
        if all(arguments.get(name) is None for name in ("catalog", "world", "outcomes", "dataset")):
            modest = {"courses": _COURSES, "growth": None if arguments.get("scenario") == "late" else _GROWTH}
            arguments |= {name: value for name, value in modest.items() if arguments.get(name) is None}
        super().__init__(**arguments)
        growth = self._world.growth
        self._ids = call(published_at, growth, self.horizon - 1)
        if self._ids > MAX_ACTIONS:
            raise ValueError(
                f"the catalogue reaches {self._ids:,} courses and a Discrete space takes {MAX_ACTIONS:,}; "
                "lower courses and growth, or use MOOCCourse-v0"
            )
        # Growth stops at the last round, or the final observation would come with courses that have no id.
        self._adopt(self._world._replace(growth=growth._replace(limit=self._ids)))
        self.action_space = gym.spaces.Discrete(self._ids)

    def action_masks(self) -> NDArray[np.bool_]:
        """Which ids are published and not taken. sb3-contrib's ``MaskablePPO`` asks for it by this name."""
        mask = np.zeros(self._ids, np.bool_)
        mask[: self.catalog.size] = True
        if taken := self._simulator.waiting_facts().get("taken"):
            mask[taken] = False
        return mask

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        student, info = super().reset(seed=seed, options=options)
        info["action_mask"] = self.action_masks().view(np.int8)
        return student, info

    def step(self, action: Any) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        if type(action) is not int or not 0 <= action < self._ids:
            action = whole("action, a course id,", vector("action", action, ()).item(), 0, self._ids - 1)
        outcome = super().step(self._catalog_state.action(action))
        outcome[4]["action_mask"] = self.action_masks().view(np.int8)
        return outcome

    def add_courses(self, rows: Any) -> range:
        raise ValueError("a Discrete space cannot grow; use MOOCCourse-v0, or give the table launch= dates")
