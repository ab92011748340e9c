"""What a run leaves behind, and its file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.storage import read_archive, write_archive

_VERSION = 1
_CURVE = "curve_"
_ALWAYS_MEASURED = ("regret", "reward", "best_reward", "seconds", "courses")
_COUNTS = ("nodes", "bytes", "courses")


@dataclass(frozen=True)
class RunResult:
    """A finished run.

    ``curves`` holds running totals at ``rounds``, and ``settings`` the values that the agent really used.
    On a real catalogue, ``students`` and ``courses`` are those of the last rounds and ``titles`` names the
    courses; otherwise the three are empty.
    """

    rounds: NDArray[np.int64]
    curves: dict[str, NDArray[np.float64]]
    settings: dict[str, Any]
    seeds: dict[str, int]
    versions: dict[str, str]
    students: NDArray[np.float32]
    courses: NDArray[np.int64]
    titles: dict[int, str]

    @property
    def horizon(self) -> int:
        return int(self.rounds[-1])

    def final(self, curve: str) -> float:
        """A curve's value at the last round."""
        return float(self.curves[curve][-1])


@dataclass(frozen=True)
class Failure:
    """A run that raised or whose worker died: the cause in a line, and the traceback."""

    error: str
    traceback: str


def write_result(path: Path, key: str, result: RunResult) -> None:
    header = {"key": key, "settings": result.settings, "seeds": result.seeds, "versions": result.versions}
    arrays: dict[str, Any] = {"rounds": result.rounds, "students": result.students, "courses": result.courses}
    arrays |= {_CURVE + name: curve for name, curve in result.curves.items()}
    write_archive(
        path, "run", _VERSION, header | {"titles": result.titles, "curves": sorted(result.curves)}, arrays
    )


def read_result(path: Path, key: str) -> RunResult:
    """Raises ``ValueError`` for a file that is damaged, or that holds another run than ``key``."""
    header, arrays = read_archive(path, "run", _VERSION)
    if header.get("key") != key:
        raise ValueError(f"{path} holds another run than its name says")
    curves = {name.removeprefix(_CURVE): array for name, array in arrays.items() if name.startswith(_CURVE)}
    # A damaged index of the archive can hide members without any checksum failing.
    if not {"rounds", "students", "courses"} <= arrays.keys() or sorted(curves) != header.get("curves"):
        raise ValueError(f"{path} is damaged: some of its arrays are missing")
    try:
        titles = {int(course): str(title) for course, title in header["titles"].items()}
        settings, seeds, versions = (dict(header[part]) for part in ("settings", "seeds", "versions"))
        result = RunResult(
            arrays["rounds"], curves, settings, seeds, versions, arrays["students"], arrays["courses"], titles
        )
        is_sound = _is_sound(result)
    except (KeyError, TypeError, ValueError, AttributeError):
        is_sound = False
    if not is_sound:
        raise ValueError(f"{path} is damaged: its parts do not fit one another")
    return result


def _is_sound(run: RunResult) -> bool:
    rounds, courses = run.rounds, run.courses
    return bool(
        rounds.dtype == courses.dtype == np.int64
        and run.students.dtype == np.float32
        and (rounds.ndim, courses.ndim, run.students.ndim) == (1, 1, 2)
        and len(rounds)
        and (np.diff(rounds, prepend=0) > 0).all()
        and all(curve.shape == rounds.shape and curve.dtype == np.float64 for curve in run.curves.values())
        and all(np.isfinite(run.curves[name]).all() for name in _ALWAYS_MEASURED)
        and all((np.isnan(run.curves[name]) | (abs(run.curves[name]) < 2**63)).all() for name in _COUNTS)
        and len(run.students) == len(courses)
        and set(courses.tolist()) <= run.titles.keys()
        and run.seeds.keys() == {"world_seed", "reset_seed", "agent_seed"}
    )
