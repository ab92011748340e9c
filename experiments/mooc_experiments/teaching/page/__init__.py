"""A recording as one page that works offline. Its scripts draw what was recorded, and run no algorithm."""

import base64
import io
from dataclasses import asdict
from pathlib import Path
from typing import Any

import jinja2
import matplotlib.image
from matplotlib.colors import to_hex

from mooc_bandit_env.storage import atomic_file
from mooc_experiments.reports import BUILT_IN_STYLES
from mooc_experiments.teaching.pictures import REWARD_COLORS
from mooc_experiments.teaching.recording import NEW_FOR, RECENT_PICKS, Frame, Recording, RecordedNode

_DECIMALS = 6


def write_page(recording: Recording, path: Path) -> None:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    page = environment.get_template("page.html.jinja").render(
        lesson=recording._lesson,
        settings=asdict(recording.agent.settings),
        seed=recording._seed,
        rounds=len(recording.regret),
        data=_data(recording),
    )
    with atomic_file(path) as file:
        file.write(page.encode())


def _data(recording: Recording) -> dict[str, Any]:
    lesson = recording._lesson
    return {
        "lesson": asdict(lesson),
        "nodeFields": RecordedNode._fields,
        "nodes": _rounded(recording._nodes),
        "frameFields": Frame._fields,
        "frames": _rounded(recording._frames),
        "features": recording._features[: recording._frames[-1].published].tolist(),
        "randomRegret": _rounded(recording._random_regret.tolist()),
        "surface": _surface_image(recording),
        "colors": [to_hex(REWARD_COLORS(index)) for index in range(REWARD_COLORS.N)],
        "agentStyle": asdict(BUILT_IN_STYLES[lesson.name]) | {"title": lesson.title},
        "randomStyle": asdict(BUILT_IN_STYLES["random"]),
        "depth": recording._depth,
        "recentPicks": RECENT_PICKS,
        "newFor": NEW_FOR,
    }


def _rounded(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_rounded(part) for part in value]
    return round(value, _DECIMALS) if isinstance(value, float) else value


def _surface_image(recording: Recording) -> str:
    buffer = io.BytesIO()
    matplotlib.image.imsave(buffer, recording._surface, 0, 1, REWARD_COLORS, format="png", origin="lower")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()
