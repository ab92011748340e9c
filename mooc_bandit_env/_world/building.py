"""From settings to a world."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mooc_bandit_env._catalog.growth import Growth, exponential_growth, listed_growth
from mooc_bandit_env._catalog.lattice import capacity, make_lattice
from mooc_bandit_env._catalog.listing import Listing, list_courses
from mooc_bandit_env._catalog.protocol import Tree
from mooc_bandit_env._catalog.trie_building import build_trie, plan_layout
from mooc_bandit_env._jit.arrays import Floats
from mooc_bandit_env._reward.landscapes import draw_peaks
from mooc_bandit_env._reward.noise import NOISES, Noise
from mooc_bandit_env._reward.peaks import lipschitz_constants
from mooc_bandit_env._world.rounds import World
from mooc_bandit_env._world.scenarios import SCENARIOS
from mooc_bandit_env._world.settings import Settings
from mooc_bandit_env._world.students import clustered_crowd, listed_crowd, uniform_crowd

if TYPE_CHECKING:
    from mooc_bandit_env._tables.courses import CourseTable

CONTEXT_DIM, COURSE_DIM, COURSES, GROWTH = 4, 10, 11_352, 45_000.0
_MARGIN = 0.05
_LATE_COURSES = 50_000


@dataclass(frozen=True)
class Built:
    world: World
    listing: Listing | None
    student_features: tuple[str, ...]
    lipschitz: tuple[float, float]


def build_world(settings: Settings) -> Built:
    return _simulated(settings) if settings.world is None else _fitted(settings)


def _simulated(settings: Settings) -> Built:
    scenario = SCENARIOS[settings.scenario]
    for_courses, for_reward, for_students = np.random.default_rng(settings.world_seed).spawn(3)
    context_dim = settings.context_dim or CONTEXT_DIM
    listing = None
    if settings.catalog is None:
        weights = _weights(settings.course_dim or COURSE_DIM, scenario.weight_ratio)
        make_courses = _late_courses if scenario.late_subject else _generated_courses
        tree, growth = make_courses(settings, weights, for_courses)
    else:
        from mooc_bandit_env._tables.courses import load_courses

        table = load_courses(settings.catalog, settings.features, **settings.table_options)
        listing = _listing(settings, table, scenario.weight_ratio)
        tree, growth = listing.tree(), listed_growth(listing.rounds)
    peaks = draw_peaks(
        scenario.landscape,
        for_reward,
        context_dim=context_dim,
        weights=tree.weights,
        margin=max(_MARGIN, settings.noise_width),
        quality_axis=listing.table.quality_axis if listing else None,
    )
    if scenario.student_clusters:
        crowd = clustered_crowd(context_dim, scenario.student_clusters, for_students)
    else:
        crowd = uniform_crowd(context_dim)
    world = World(tree, growth, peaks, _noise(settings, "uniform"), crowd, settings.horizon)
    names = tuple(f"feature {axis + 1}" for axis in range(context_dim))
    return Built(world, listing, names, lipschitz_constants(peaks, tree.weights))


def _fitted(settings: Settings) -> Built:
    from mooc_bandit_env._fitted.world import load_world

    fitted = load_world(settings.world)
    _agree("context_dim", settings.context_dim, len(fitted.student_features))
    listing = _listing(settings, fitted.courses, SCENARIOS["default"].weight_ratio)
    world = World(
        listing.tree(),
        listed_growth(listing.rounds),
        fitted.reward,
        _noise(settings, fitted.noise),
        listed_crowd(fitted.students),
        settings.horizon,
    )
    return Built(world, listing, fitted.student_features, fitted.lipschitz)


def _weights(course_dim: int, ratio: float) -> Floats:
    return ratio ** np.arange(course_dim, dtype=np.float64)


def _noise(settings: Settings, default: str) -> Noise:
    return Noise(NOISES.index(settings.noise or default), settings.noise_width)


def _agree(name: str, given: int | None, found: int) -> None:
    if given not in (None, found):
        raise ValueError(f"{name} is {given} but the data has {found} features; leave {name} out")


def _listing(settings: Settings, table: "CourseTable", weight_ratio: float) -> Listing:
    _agree("course_dim", settings.course_dim, table.points.shape[1])
    return list_courses(table, _weights(table.points.shape[1], weight_ratio), settings.horizon)


def _generated_courses(
    settings: Settings, weights: Floats, generator: np.random.Generator
) -> tuple[Tree, Growth]:
    courses, limit = settings.courses or COURSES, capacity(len(weights))
    if courses > limit:
        raise ValueError(
            f"courses is {courses:,}, but float32 actions of length {len(weights)} tell only {limit:,} "
            "apart; lower courses or raise course_dim"
        )
    growth = exponential_growth(courses, settings.growth or GROWTH, settings.horizon, limit)
    return make_lattice(weights, generator), growth


def _late_courses(settings: Settings, weights: Floats, generator: np.random.Generator) -> tuple[Tree, Growth]:
    """Scattered courses, of which those in the upper half of the first feature appear at mid-episode."""
    if settings.growth is not None:
        raise ValueError("scenario 'late' doubles the catalogue at mid-episode, so leave growth out")
    early = settings.courses or _LATE_COURSES
    if early > 1_000_000:
        raise ValueError(f"scenario 'late' lists its courses, so courses is at most 1,000,000, got {early:,}")
    is_late = np.arange(2 * early) >= early
    points = generator.random((2 * early, len(weights)))
    points[:, 0] = (points[:, 0] + is_late) / 2
    tree = build_trie(plan_layout(points, weights, 1), points, np.zeros(2 * early, np.int64))
    return tree, listed_growth(is_late * (settings.horizon // 2))
