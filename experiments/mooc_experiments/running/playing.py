"""Play one run in this process."""

import dataclasses
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from mooc_experiments.running.checkpoint import Checkpoint
from mooc_experiments.running.play.player import Player
from mooc_experiments.running.run_result import RunResult
from mooc_experiments.running.spec import RunSpec, file_digest
from mooc_experiments.running.versions import versions
from mooc_experiments.studies import build_agent, to_serializable

_BLOCK_SECONDS = 0.2
_MOST_RECENT_NUMBERS = 2**17


def play_run(
    spec: RunSpec,
    *,
    on_round: Callable[[int], None] | None = None,
    checkpoint: Checkpoint | None = None,
    on_loaded: Callable[[], None] = lambda: None,
) -> RunResult:
    """Play a run to its end; errors are raised. ``on_round`` hears the round a few times a second."""
    with spec.code.loaded() as cls:
        on_loaded()
        player = checkpoint.resumed(lambda: _new_player(spec, cls)) if checkpoint else _new_player(spec, cls)
        block = 1
        while not player.done:
            started = time.perf_counter()
            player.advance(block)
            block = _next_block(block, time.perf_counter() - started)
            if checkpoint:
                checkpoint.save_if_due(player)
            if on_round:
                on_round(player.round)
        return _result(spec, player)


def _next_block(block: int, seconds: float) -> int:
    """Rounds that should take ``_BLOCK_SECONDS``. Growth is bounded, as early rounds may be cheap."""
    return max(1, int(block * min(8, _BLOCK_SECONDS / max(seconds, 1e-9))))


def _new_player(spec: RunSpec, cls: Any) -> Player:
    env, seeds = spec.make_env(), spec.seeds()
    for path, digest in spec.problem.files.items():
        if file_digest(Path(path)) != digest:
            raise ValueError(f"{path} has changed since the study began; run the study again")
    player = Player(
        env,
        build_agent(cls, env, seeds["agent_seed"], spec.settings, theory=spec.theory),
        seed=seeds["reset_seed"],
        marks=spec.marks(),
        delay=spec.problem.delay,
        cell_slices=spec.cell_slices,
    )
    player.warm_up()
    return player


def _result(spec: RunSpec, player: Player) -> RunResult:
    students, courses = player.recent()
    if not player.catalog.is_real:
        students, courses = students[:0], courses[:0]
    kept = slice(-max(1, _MOST_RECENT_NUMBERS // students.shape[1]), None)
    return RunResult(
        rounds=spec.marks(),
        curves=player.curves(),
        settings=to_serializable(_settings(spec, player.agent)),
        seeds=to_serializable(spec.seeds()),
        versions=versions(),
        students=students[kept],
        courses=courses[kept],
        titles={course: str(player.catalog.title(course)) for course in np.unique(courses[kept]).tolist()},
    )


def _settings(spec: RunSpec, agent: Any) -> dict[str, Any]:
    used: Any = getattr(agent, "settings", None)
    if not dataclasses.is_dataclass(used):
        return dict(spec.settings)
    return {field.name: getattr(used, field.name) for field in dataclasses.fields(used)}
