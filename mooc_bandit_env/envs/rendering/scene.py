"""All that a frame shows, read off the simulator without changing it."""

from dataclasses import dataclass

import numpy as np

from mooc_bandit_env.catalog import Catalog, nearest
from mooc_bandit_env.compiled import Floats, Ints, Singles, call
from mooc_bandit_env.envs.rendering.history import EpisodeHistory
from mooc_bandit_env.rewards import mean_reward
from mooc_bandit_env.worlds import Episode, Simulator, World, own_rewards, prepare_reward

_SHOWN_COURSES = 1500


@dataclass(frozen=True)
class Scene:
    """Places are (across, up) in the unit square: the two weightiest features, or the only one and 0.5."""

    heading: str
    student: Singles
    axes: tuple[str, ...]
    published: int
    courses: Floats
    """The places of all published courses, or of an even sample."""
    picks: Floats
    """The places of the latest recommendations, oldest first."""
    best: Floats
    best_line: str
    landscape: Floats
    """[row from the top, column]: what an action pays, with its other features those of the best course."""
    history: EpisodeHistory
    regret_line: str


def read_scene(
    simulator: Simulator, catalog: Catalog, history: EpisodeHistory, rewards_are: str, grid: tuple[int, int]
) -> Scene:
    student = simulator.episode.student.copy()
    best = simulator.best_course(student)
    pays = simulator.expected_reward(student, best)
    shown = np.arange(min(catalog.size, _SHOWN_COURSES))
    if catalog.size > _SHOWN_COURSES:
        shown = _lasting_sample(catalog.size)
    average = f", {history.regret / history.rounds:.3f} a round" if history.rounds else ""
    landscape = _landscape(simulator, catalog, catalog.features(best), grid)
    if not catalog.feature_names:  # Neighbours are unalike, and the grid may have passed over the best.
        landscape[0, int(catalog.features(best)[0] * grid[1])] = pays
    return Scene(
        heading=f"Round {history.rounds:,} of {simulator.world.horizon:,}, {rewards_are} rewards",
        student=student,
        axes=tuple(_one_line(name) for name in catalog.feature_names[:2]) or ("courses, shuffled",),
        published=catalog.size,
        courses=_places(catalog.features(shown)),
        picks=_places(catalog.features(np.array(history.picks, np.int64))),
        best=_places(catalog.features([best]))[0],
        best_line=f"best pays {pays:.3f}: {_one_line(catalog.title(best))}",
        landscape=landscape,
        history=history,
        regret_line=f"Regret {history.regret:,.1f}{average}",
    )


def _lasting_sample(published: int) -> Ints:
    """A uniform sample of the ids, most of which stays when more are published, so a video is calm.

    Each slot is a reservoir of one: it holds an id until the next that would replace it is published.
    """
    generator = np.random.default_rng(0)
    held = np.zeros(_SHOWN_COURSES)
    is_open = np.ones(_SHOWN_COURSES, np.bool_)
    while is_open.any():
        following = np.floor((held + 1) / (1 - generator.random(_SHOWN_COURSES)))
        is_open &= following < published
        held = np.where(is_open, following, held)
    return np.minimum(held.astype(np.int64), published - 1)


def _one_line(text: str) -> str:
    """A user's text with nothing in it that a terminal would obey."""
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text[:200]).split())


def _places(points: Floats) -> Floats:
    return points[:, :2] if points.shape[1] > 1 else np.column_stack([points, np.full(len(points), 0.5)])


def _landscape(simulator: Simulator, catalog: Catalog, centre: Floats, grid: tuple[int, int]) -> Floats:
    """A fitted reward exists only at courses, so every kind of world is drawn through the nearest one."""
    shape = grid if len(centre) > 1 else (1, grid[1])
    courses, values = np.empty(shape, np.int64), np.empty(shape)
    call(_survey, simulator.world, simulator.episode, centre, courses, values)
    if simulator.own_reward is None:
        return values
    distinct, where = np.unique(courses, return_inverse=True)
    return own_rewards(simulator.own_reward, simulator.episode.student, catalog.features(distinct))[where]


def _survey(world: World, episode: Episode, point: Floats, courses: Ints, values: Floats) -> None:
    prepare_reward(world, episode, episode.student)
    rows, columns = courses.shape
    for row in range(rows):
        if len(point) > 1:
            point[1] = 1.0 - (row + 0.5) / rows
        for column in range(columns):
            point[0] = (column + 0.5) / columns
            courses[row, column] = nearest(world.tree, episode.published[0], point)
            values[row, column] = mean_reward(world.reward, world.tree, courses[row, column])
