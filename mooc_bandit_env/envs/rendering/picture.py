"""A scene as an RGB array. Pillow draws it: a matplotlib figure takes many times as long."""

import functools
from pathlib import Path

import matplotlib
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.envs.rendering.scene import Scene

_SIZE = 960, 400  # Video codecs want multiples of 16.
_SIDE, _TOP, _GRID = 272, 66, 68
GRID = _GRID, _GRID
_BOTTOM = _TOP + _SIDE
_CATALOGUE, _LANDSCAPE, _REGRET = 36, 356, 672
_INK, _GREY, _PALE, _PICK = "#222222", "#8593a3", "#dde2e8", "#d55e00"
_MAX_BARS = 32
_COLOURS = matplotlib.colormaps["viridis"]


def draw(scene: Scene) -> NDArray[np.uint8]:
    image = Image.new("RGB", _SIZE, "white")
    _write(image, scene.heading, _CATALOGUE, 10, size=16, width=_REGRET - 60)
    for panel in (_draw_catalogue, _draw_landscape, _draw_regret, _draw_student):
        panel(image, scene)
    return np.array(image)


def _draw_catalogue(image: Image.Image, scene: Scene) -> None:
    pen = ImageDraw.Draw(image)
    is_few = len(scene.courses) <= 300
    _frame(image, _CATALOGUE, f"Catalogue of {scene.published:,}", scene.axes[0], scene.axes[1:])
    dots = np.array(_pixels(scene.courses, _CATALOGUE))
    offsets = np.mgrid[-1:2, -1:2] if is_few else np.mgrid[:2, :2]
    pen.point((dots[:, None] + offsets.reshape(2, -1).T).ravel().tolist(), _GREY)
    picks = _pixels(scene.picks, _CATALOGUE)
    for age, place in zip(range(len(picks) - 1, -1, -1), picks, strict=True):
        pen.circle(place, 3 if age else 6, _PICK, "white" if age else _INK)
    sample = f"{len(scene.courses):,} of the courses" if len(scene.courses) < scene.published else "courses"
    pen.circle((_CATALOGUE + 4, _BOTTOM + 38), 2, _GREY)
    _write(image, sample, _CATALOGUE + 12, _BOTTOM + 30)
    pen.circle((_CATALOGUE + 182, _BOTTOM + 38), 3, _PICK)
    _write(image, "recent picks", _CATALOGUE + 192, _BOTTOM + 30)


def _draw_landscape(image: Image.Image, scene: Scene) -> None:
    pen = ImageDraw.Draw(image)
    image.paste(_heat(scene.landscape, (_SIDE, _SIDE)), (_LANDSCAPE, _TOP))
    best, up = scene.best, scene.axes[1:]
    if not up:
        # With one feature, height is free to show the reward too.
        values = scene.landscape[0]
        steps = np.column_stack([(np.arange(2 * _GRID) + 1) // 2 / _GRID, values.repeat(2)])
        pen.line(_pixels(steps, _LANDSCAPE), "white", 2)
        best, up = np.array([best[0], values[int(best[0] * _GRID)]]), ("reward",)
    _frame(image, _LANDSCAPE, "Reward for this student", scene.axes[0], up)
    for place in (*_pixels(best[None], _LANDSCAPE), (_LANDSCAPE + 6, _BOTTOM + 38)):
        pen.regular_polygon((*place, 8), 4, 45, "white", _INK)
    _write(image, scene.best_line, _LANDSCAPE + 18, _BOTTOM + 30, width=_SIZE[0] - _LANDSCAPE - 30)
    image.paste(_heat(np.linspace(0, 1, 56)[None], (56, 10)), (_LANDSCAPE + _SIDE - 68, _TOP - 17))
    _write(image, "0", _LANDSCAPE + _SIDE - 79, _TOP - 20)
    _write(image, "1", _LANDSCAPE + _SIDE - 8, _TOP - 20)


def _draw_regret(image: Image.Image, scene: Scene) -> None:
    curve = np.array(scene.history.curve())
    _frame(image, _REGRET, scene.regret_line, "round", ("regret so far",), end=scene.history.rounds)
    places = curve / np.maximum(curve[-1], 1e-12)
    ImageDraw.Draw(image).line(_pixels(places, _REGRET), _PICK, 2)


def _draw_student(image: Image.Image, scene: Scene) -> None:
    pen, features = ImageDraw.Draw(image), scene.student[:_MAX_BARS].tolist()
    _write(image, "Student", _REGRET, 12, size=14)
    pitch = min(20, 204 // len(features))
    for index, value in enumerate(features):
        left = _REGRET + 68 + index * pitch
        pen.rectangle((left, 8, left + pitch - 3, 32), _PALE)
        pen.rectangle((left, 32 - round(24 * value), left + pitch - 3, 32), _INK)


def _frame(image: Image.Image, left: int, title: str, across: str, up: tuple[str, ...], end: int = 1) -> None:
    ImageDraw.Draw(image).rectangle((left - 1, _TOP - 1, left + _SIDE, _BOTTOM), outline=_GREY)
    _write(image, title, left, _TOP - 22, size=14)
    _write(image, "0", left, _BOTTOM + 5)
    last = _lettering(f"{end:,}", 12, _SIDE)
    image.paste(_INK, (left + _SIDE + 2 - last.width, _BOTTOM + 5), last)
    label = _lettering(across, 12, _SIDE - 40)
    image.paste(_INK, (left + (_SIDE - label.width) // 2, _BOTTOM + 5), label)
    for name in up:
        label = _lettering(name, 12, _SIDE).transpose(Image.Transpose.ROTATE_90)
        image.paste(_INK, (left - 20, _TOP + (_SIDE - label.height) // 2), label)


def _pixels(places: Floats, left: int) -> list[tuple[int, int]]:
    across, down = left + places[:, 0] * (_SIDE - 1), _TOP + (1 - places[:, 1]) * (_SIDE - 1)
    return list(zip(across.round().astype(int).tolist(), down.round().astype(int).tolist(), strict=True))


def _heat(values: Floats, size: tuple[int, int]) -> Image.Image:
    return Image.fromarray(_COLOURS(values, bytes=True)).resize(size, Image.Resampling.NEAREST)


def _write(image: Image.Image, text: str, left: int, top: int, *, size: int = 12, width: int = _SIDE) -> None:
    image.paste(_INK, (left, top), _lettering(text, size, width))


@functools.lru_cache(256)
def _lettering(text: str, size: int, width: int) -> Image.Image:
    """A mask of the text, shortened to ``width`` pixels. Most labels are the same in every frame."""
    font = _font(size)
    while (length := font.getlength(text)) > width:
        text = text[: min(int(len(text) * width / length), len(text) - 2)] + "…"
    mask = Image.new("L", (int(length) + 2, size + 6))
    ImageDraw.Draw(mask).text((0, 0), text, 255, font)
    return mask


@functools.cache
def _font(size: int) -> ImageFont.FreeTypeFont:
    file = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    return ImageFont.truetype(file, size, layout_engine=ImageFont.Layout.BASIC)
