"""The common search that gave the benchmark's rivals their settings. It takes about four CPU hours.

    python experiments/tuning/common_search.py results/rivals [AGENT...]

The first pass starts from each agent's defaults, and searches the ranges that it declares. The second
searches a third of each range's width, around the setting that the first pass kept. It may leave the declared
range, since some winners lie at an edge. The benchmark's study file has the settings of ``second.toml``, and
``per_course`` from per_course.py. After an interruption, the same command goes on.
"""

import dataclasses
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym

from mooc_experiments.studies import build_agent, find_agent, load_study

_NOT_SEARCHED = "mentor", "advisor", "random"
"""Our own two have their own searches."""
_ALL = load_study("benchmark").scenarios[0].agents
_RIVALS = sys.argv[2:] or [entry.label for entry in _ALL if entry.name not in _NOT_SEARCHED]
_COMMON = ["--jointly", "--worlds", "1", "--confirm", "3", "--agents", ",".join(_RIVALS)]
_REACH = 1 / 6
"""How far the second pass looks to either side, as a share of the declared range."""
_LOG_FROM_RATIO = 15


def range_around(value: float, setting: dataclasses.Field[Any]) -> list[float]:
    """Return the ends of the second pass's range. An end that the agent would refuse is the declared one."""
    low, high = declared = setting.metadata["search"]
    if low > 0 and high > _LOG_FROM_RATIO * low:
        ends = [value * (high / low) ** (side * _REACH) for side in (-1, 1)]
    else:
        ends = [value + (high - low) * side * _REACH for side in (-1, 1)]
    for side, end in enumerate(ends):
        ends[side] = round(end) if isinstance(low, int) else float(f"{end:.3g}")
        try:
            setting.metadata["check"](setting.name, ends[side])
        except ValueError:
            ends[side] = declared[side]
    return ends


def second_ranges(study: Path) -> Iterator[str]:
    """Yield a ``--search`` option for each setting. Defaults that depend on the world are a table's."""
    env = gym.make("MOOCCourse-v0", dataset="satimage")
    for entry in (each for each in load_study(study).scenarios[0].agents if each.label in _RIVALS):
        with find_agent(entry.name, []).loaded() as cls:
            settings = build_agent(cls, env, 0, entry.settings, theory=False).settings
        for setting in dataclasses.fields(settings):
            # The tuning tables have too many features to slice.
            if setting.metadata["search"] and setting.name != "n_slices":
                low, high = range_around(getattr(settings, setting.name), setting)
                yield f"--search={entry.label}.{setting.name}={low}:{high}"


def tune(study: str | Path, out: Path, *options: str) -> None:
    is_finished = out.exists() and not out.with_name(f"{out.name}.runs").exists()
    if not is_finished:
        command = ["mooc-bandit", "tune", study, "--out", out, *_COMMON, *options]
        subprocess.run(list(map(str, command)), check=True)


if __name__ == "__main__":
    first, second = (Path(sys.argv[1], name) for name in ("first.toml", "second.toml"))
    tune("benchmark", first, "--from-defaults", "--trials", "33")
    tune(first, second, "--trials", "10", *second_ranges(first))
