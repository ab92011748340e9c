"""The file that ``mooc-bandit fit`` writes and ``world=`` reads."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mooc_bandit_env.catalog import CourseTable
from mooc_bandit_env.compiled import Floats, Singles
from mooc_bandit_env.encoding import Encoding, read_encodings
from mooc_bandit_env.rewards import Curves, make_curves
from mooc_bandit_env.storage import Arrays, read_archive, write_archive

_KIND, _VERSION = "world", 1
_MOST_FEATURES = 1_000
_NOISES = ("bernoulli", "stars", "uniform")


@dataclass(frozen=True, eq=False)
class FittedWorld:
    """Students to draw from, courses whose ids are their rows, and the reward fitted to their log."""

    students: Singles
    student_features: tuple[str, ...]
    courses: CourseTable
    noise: str
    lipschitz: tuple[float, float]
    reward: Curves
    encoding: tuple[Encoding, ...] = ()
    """How the log's columns became the students' features. A file may lack it."""
    course_weights: Floats | None = None
    """Those of the courses' features, if not the usual ones. A file has none."""


def save_world(world: FittedWorld, path: str | os.PathLike[str]) -> None:
    """Write a world. It holds students' features and the reading's notes, but no list of ids or rewards."""
    header = {
        "student_features": world.student_features,
        "student_encoding": [each.as_json() for each in world.encoding],
        "course_features": world.courses.feature_names,
        "titles": list(world.courses.titles),
        "notes": world.courses.notes,
        "noise": world.noise,
    }
    arrays: Arrays = {
        "students": world.students,
        "points": world.courses.points,
        "knots": world.reward.knots,
        "starts": world.reward.starts,
        "weights": world.reward.weights,
        "lipschitz": np.array(world.lipschitz),
    }
    write_archive(path, _KIND, _VERSION, header, arrays)


def check_destination(path: Path) -> None:
    """Refuse a path that holds anything but an earlier world, such as the log itself."""
    if path.exists():
        try:
            read_archive(path, _KIND, _VERSION)
        except (ValueError, OSError):
            raise ValueError(f"{path} exists and is not a saved world; give another file name") from None


def load_world(path: str | os.PathLike[str]) -> FittedWorld:
    """Read a world and check it in full, since compiled code will index its arrays unchecked."""
    if not isinstance(path, str | os.PathLike):
        raise ValueError(
            f"world must be an EmbeddedWorld, or the path of a file from `mooc-bandit fit`, got {path!r:.100}"
        )
    header, arrays = read_archive(Path(path).expanduser(), _KIND, _VERSION)
    try:
        world = _assemble(header, arrays)
        fault = _fault(world)
    except (KeyError, TypeError, ValueError, IndexError) as error:
        fault = f"{type(error).__name__}: {error}"
    if fault:
        raise ValueError(f"{path} is not a valid world ({fault}); make it again with `mooc-bandit fit`")
    return world


def _assemble(header: dict[str, Any], arrays: Arrays) -> FittedWorld:
    def texts(key: str) -> tuple[str, ...]:
        if not isinstance(header[key], list) or not all(isinstance(text, str) for text in header[key]):
            raise ValueError(f"its {key} are no list of texts")
        return tuple(text.encode(errors="replace").decode() for text in header[key])

    def numbers(key: str, dimensions: int, kinds: str = "f") -> NDArray[Any]:
        if arrays[key].ndim != dimensions or arrays[key].dtype.kind not in kinds or not arrays[key].size:
            raise ValueError(f"its {key} have the shape {arrays[key].shape} and the type {arrays[key].dtype}")
        return np.ascontiguousarray(arrays[key], np.float64 if kinds == "f" else np.int64)

    knots, starts = numbers("knots", 1), numbers("starts", 1, "iu")
    if not 1 < len(starts) <= _MOST_FEATURES + 1 or [starts[0], starts[-1]] != [0, len(knots)]:
        raise ValueError("its starts do not span its knots")
    if starts.min() < 0 or (np.diff(starts) < 2).any():
        raise ValueError("its starts do not rise")
    in_student, in_course = numbers("lipschitz", 1).tolist()
    return FittedWorld(
        numbers("students", 2).clip(-1, 2).astype(np.float32),
        texts("student_features"),
        CourseTable(
            numbers("points", 2), texts("course_features"), titles=texts("titles"), notes=texts("notes")
        ),
        header["noise"],
        (in_student, in_course),
        make_curves(np.split(knots, starts[1:-1]), numbers("weights", 2)),
        read_encodings(header.get("student_encoding", [])),
    )


def _fault(world: FittedWorld) -> str | None:
    curves, courses = world.reward, world.courses
    knots = np.split(curves.knots, curves.starts[1:-1])
    students, points = world.students, courses.points
    checks = {
        "students": students.shape[1] == len(knots) == len(world.student_features),
        "encodings": tuple(each.name for each in world.encoding) in ((), world.student_features),
        "courses": points.shape == (len(courses.titles), len(courses.feature_names))
        and points.shape[1] <= _MOST_FEATURES,
        "features": all(((part >= 0) & (part <= 1)).all() for part in (students, points)),
        "knots": all(k[0] == 0 and k[-1] == 1 and (k[1:] > k[:-1]).all() for k in knots),
        # Sums of larger weights could overflow.
        "weights": curves.weights.shape == (len(points), 1 + len(curves.knots))
        and (np.abs(curves.weights) < 1e100).all(),
        "Lipschitz constants": 0 <= world.lipschitz[0] < np.inf and world.lipschitz[1] >= 0,
        "noise settings": world.noise in _NOISES,
    }
    return next((f"its {part} do not fit" for part, holds in checks.items() if not holds), None)
