"""A scene as plain ASCII, apart from a table's own names and titles."""

import textwrap

import numpy as np

from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.envs.rendering.scene import Scene

GRID = _ROWS, _COLUMNS = 14, 36
_WIDTH = 2 * _COLUMNS + 5
_SHADES = np.array(list(" .:-=+*#%@"))


def draw(scene: Scene) -> str:
    landscape = _SHADES[np.minimum(scene.landscape * len(_SHADES), len(_SHADES) - 1).astype(int)]
    catalogue = np.full(landscape.shape, " ")
    catalogue[_cells(scene.courses, len(landscape))] = "."
    catalogue[_cells(scene.picks, len(landscape))] = "o"
    landscape[_cells(scene.best[None], len(landscape))] = "B"
    student = " ".join(f"{feature:.2f}" for feature in scene.student)
    border = f"+{'-' * _COLUMNS}+"
    lines = [
        scene.heading,
        textwrap.shorten(f"Student {student}", _WIDTH, placeholder=" ..."),
        f"{f'Catalogue of {scene.published:,}':<{_COLUMNS + 3}}Reward for this student",
        f"{border} {border}",
        *(f"|{''.join(left)}| |{''.join(right)}|" for left, right in zip(catalogue, landscape, strict=True)),
        f"{border} {border}",
        f"{'. a course   o a recent pick':<{_COLUMNS + 3}}0 [{''.join(_SHADES)}] 1   B the best course",
        ", ".join(f"{way}: {name}" for way, name in zip(("across", "up"), scene.axes, strict=False)),
        scene.best_line,
        scene.regret_line,
    ]
    return "".join(f"{line[:_WIDTH]}\n" for line in lines)


def _cells(places: Floats, rows: int) -> tuple[list[int], list[int]]:
    return ((1 - places[:, 1]) * rows).astype(int).tolist(), (places[:, 0] * _COLUMNS).astype(int).tolist()
