"""A recording as a GIF, for slides."""

import io
import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from PIL import Image

from mooc_bandit_env.checks import number, whole
from mooc_bandit_env.storage import atomic_file
from mooc_experiments.teaching.pictures import plot_round
from mooc_experiments.teaching.recording import Recording

_FRAMES, _MAX_FRAMES = 48, 300
_LAST_FRAME_SECONDS = 3.0


def save_animation(
    recording: Recording,
    path: str | os.PathLike[str],
    *,
    rounds: Iterable[int] | None = None,
    fps: float = 4.0,
    dpi: int = 90,
) -> None:
    """Write a looping GIF with ``plot_round`` of each of ``rounds``, at most 300.

    By default these are up to 48 rounds of one cell, so that one tree is seen to grow.
    """
    if Path(path).suffix.casefold() != ".gif":
        raise ValueError(f"an animation is a GIF, so its name must end in .gif, got {os.fspath(path)!r}")
    fps, dpi = number("fps", fps, 0.1, 50), whole("dpi", dpi, 20, 200)
    shown = _default_rounds(recording) if rounds is None else [recording._round(round) for round in rounds]
    if not 1 <= len(shown) <= _MAX_FRAMES:
        raise ValueError(f"rounds must list from 1 to {_MAX_FRAMES} rounds, got {len(shown):,}")
    with atomic_file(path) as file:
        # With one palette and no dithering, a frame stores only the pixels that changed.
        palette = _picture(recording, max(shown), dpi).quantize(128, Image.Quantize.FASTOCTREE)
        frames = [
            _picture(recording, round, dpi).quantize(palette=palette, dither=Image.Dither.NONE)
            for round in shown
        ]
        milliseconds = [1000 / fps] * (len(frames) - 1) + [1000 * _LAST_FRAME_SECONDS]
        frames[0].save(file, "GIF", save_all=True, append_images=frames[1:], duration=milliseconds, loop=0)


def _default_rounds(recording: Recording) -> list[int]:
    """Rounds of the last student's cell, closer together at the start, where its tree changes fastest."""
    student = recording._frames[-1].student
    served = [
        round
        for round, frame in enumerate(recording._frames, 1)
        if frame.cells[frame.cell].low <= student <= frame.cells[frame.cell].high
    ]
    places = np.rint(np.linspace(1, np.sqrt(len(served)), _FRAMES) ** 2).astype(int)
    return [served[place - 1] for place in np.unique(places)]


def _picture(recording: Recording, round: int, dpi: int) -> Image.Image:
    buffer = io.BytesIO()
    plot_round(recording, round).savefig(buffer, format="png", dpi=dpi)
    return Image.open(buffer).convert("RGB")
