"""The ids that ``gym.make`` knows. A change to what one of them does needs a new version of it."""

import gymnasium as gym

from mooc_bandit_env.worlds import SCENARIOS


def register_all() -> None:
    for name, scenario in SCENARIOS.items():
        chosen = {} if name == "default" else {"scenario": name}
        _register(scenario.id, **chosen, **scenario.presets)
    _register("MOOCCourseNoisy-v0", noise="bernoulli")
    gym.register(
        "MOOCCourseDiscrete-v0",
        entry_point="mooc_bandit_env.envs.discrete:MOOCCourseDiscreteEnv",
        vector_entry_point="mooc_bandit_env.envs.vector.making:make_discrete",
    )


def _register(name: str, **presets: object) -> None:
    vector = "mooc_bandit_env.envs.vector.making:make_box"
    gym.register(name, "mooc_bandit_env:MOOCCourseEnv", vector_entry_point=vector, kwargs=presets)
