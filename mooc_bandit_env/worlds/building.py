"""From settings to a world."""

import pkgutil
from dataclasses import dataclass

import numpy as np

from mooc_bandit_env.catalog import (
    CourseTable,
    Growth,
    Listing,
    Tree,
    capacity,
    exponential_growth,
    list_courses,
    listed_growth,
    make_lattice,
    trie_over,
)
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.data import load_world
from mooc_bandit_env.rewards import NOISES, Noise, Space
from mooc_bandit_env.worlds.rounds import World
from mooc_bandit_env.worlds.scenarios import SCENARIOS
from mooc_bandit_env.worlds.settings import Settings
from mooc_bandit_env.worlds.students import clustered_population, listed_population, uniform_population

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
        from mooc_bandit_env.data.features import load_courses

        table = load_courses(settings.catalog, settings.features, **settings.table_options)
        listing = _listing(settings, table, scenario.weight_ratio)
        tree, growth = listing.tree(), listed_growth(listing.rounds)
    margin, quality_axis = max(_MARGIN, settings.noise_width), listing.table.quality_axis if listing else None
    draw = pkgutil.resolve_name(f"mooc_bandit_env.rewards.{scenario.reward}")
    reward, lipschitz = draw(Space(tree, tree.weights, context_dim, margin, quality_axis), for_reward)
    if scenario.student_clusters:
        population = clustered_population(context_dim, scenario.student_clusters, for_students)
    else:
        population = uniform_population(context_dim)
    world = World(tree, growth, reward, _noise(settings, "uniform"), population, settings.horizon)
    names = tuple(f"feature {axis + 1}" for axis in range(context_dim))
    return Built(world, listing, names, lipschitz)


def _fitted(settings: Settings) -> Built:
    fitted = load_world(settings.world)
    _agree("context_dim", settings.context_dim, len(fitted.student_features))
    listing = _listing(settings, fitted.courses, SCENARIOS["default"].weight_ratio)
    world = World(
        listing.tree(),
        listed_growth(listing.rounds),
        fitted.reward,
        _noise(settings, fitted.noise),
        listed_population(fitted.students),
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


def _listing(settings: Settings, table: CourseTable, weight_ratio: float) -> Listing:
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
    tree = trie_over(points, weights)
    return tree, listed_growth(is_late * (settings.horizon // 2))
