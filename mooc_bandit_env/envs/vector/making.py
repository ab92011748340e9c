"""The entry points of ``gym.make_vec``."""

import functools
from typing import Any

import gymnasium as gym
from gymnasium.vector import AutoresetMode, SyncVectorEnv, VectorEnv

from mooc_bandit_env.checks import unknown_name, whole
from mooc_bandit_env.envs.arguments import remark_on_limit
from mooc_bandit_env.envs.box import MOOCCourseEnv, simulator_of
from mooc_bandit_env.envs.discrete import MOOCCourseDiscreteEnv
from mooc_bandit_env.envs.vector.env import OF_A_ROUND, MOOCCourseVectorEnv

_MAX_COPIES = 1_000_000


class _PythonCopies(SyncVectorEnv):
    """As in the compiled copies, a reset reports no round: ``info["_regret"]`` and the like are False."""

    def _add_info(
        self, vector_infos: dict[str, Any], env_info: dict[str, Any], env_num: int
    ) -> dict[str, Any]:
        if env_info.get("course") == -1:
            env_info = {key: value for key, value in env_info.items() if key not in OF_A_ROUND}
        return super()._add_info(vector_infos, env_info, env_num)


def _make(
    kind: type[MOOCCourseEnv],
    num_envs: int = 1,
    *,
    autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    max_episode_steps: int | None = None,
    **arguments: Any,
) -> VectorEnv[Any, Any, Any]:
    """Compiled copies; or, where a round or a frame needs Python, a ``SyncVectorEnv`` of the same."""
    num_envs = whole("num_envs", num_envs, 1, _MAX_COPIES)
    try:
        mode = AutoresetMode(autoreset_mode)
    except ValueError:
        raise unknown_name("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode]) from None
    limit = None if max_episode_steps is None else whole("max_episode_steps", max_episode_steps, 1)
    model = kind(**arguments)
    remark_on_limit(limit, model.horizon)
    if simulator_of(model).is_compiled and model.render_mode is None:
        return MOOCCourseVectorEnv(model, num_envs, mode, min(limit or model.horizon, model.horizon))

    def make_copy() -> gym.Env[Any, Any]:
        return gym.wrappers.TimeLimit(kind(**arguments), limit) if limit else kind(**arguments)

    return _PythonCopies([make_copy] * num_envs, autoreset_mode=mode)


make_box = functools.partial(_make, MOOCCourseEnv)
make_discrete = functools.partial(_make, MOOCCourseDiscreteEnv)
