"""From settings to a world."""

import math
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mooc_bandit_env.catalog import (
    MAX_COPIES,
    CourseTable,
    Growth,
    Listing,
    Tree,
    capacity,
    exponential_growth,
    listed_growth,
    make_lattice,
    sphere_levels,
    trie_over,
    with_own_workspace,
)
from mooc_bandit_env.checks import number
from mooc_bandit_env.compiled import Floats, Ints
from mooc_bandit_env.encoding import Encoding
from mooc_bandit_env.rewards import NOISES, Noise, Space, make_outcomes, roughened
from mooc_bandit_env.worlds import listings
from mooc_bandit_env.worlds.fitted import FittedWorld, load_world
from mooc_bandit_env.worlds.rounds import World
from mooc_bandit_env.worlds.scenarios import SCENARIOS
from mooc_bandit_env.worlds.settings import NOISE_WIDTH, WorldSettings
from mooc_bandit_env.worlds.students import (
    Cohort,
    StudentFacts,
    clustered_population,
    listed_population,
    uniform_population,
)

if TYPE_CHECKING:
    from scipy.sparse import csr_array

CONTEXT_DIM, COURSE_DIM, COURSES, GROWTH = 4, 10, 11_352, 45_000.0
_MARGIN = 0.05
_LATE_COURSES = 50_000
_TUNING_SHARE, _FEWEST_IN_A_PART = 5, 2


@dataclass(frozen=True)
class BuiltWorld:
    world: World
    listing: Listing | None
    student_features: tuple[str, ...]
    lipschitz: tuple[float, float] | None
    encoding: tuple[Encoding, ...] = ()
    facts: StudentFacts | None = None


def build_world(settings: WorldSettings) -> BuiltWorld:
    if settings.is_embedded:
        return _embedded(settings)
    return {"observed": _observed, "fitted": _fitted}.get(settings.rewards_are, _simulated)(settings)


def _simulated(settings: WorldSettings) -> BuiltWorld:
    scenario = SCENARIOS[settings.scenario]
    for_courses, for_reward, for_students = np.random.default_rng(settings.world_seed).spawn(3)
    context_dim = settings.context_dim or CONTEXT_DIM
    listing = None
    if settings.catalog is None:
        axes = [f"feature {axis + 1}" for axis in range(settings.course_dim or COURSE_DIM)]
        weights = listings.weights_of(settings, axes)
        make_courses = _late_courses if scenario.late_subject else _generated_courses
        tree, growth = make_courses(settings, weights, for_courses)
    else:
        listing = listings.read_listing(settings)
        growth = listed_growth(listing.rounds)
        if settings.growth is not None and settings.growth > 1:
            listing = replace(
                listing, copies=math.ceil(number("growth, with a catalog,", settings.growth, 1, MAX_COPIES))
            )
            count = len(listing.rows)
            growth = exponential_growth(count, settings.growth, settings.horizon, count * listing.copies)
        tree = listing.tree()
    margin, quality_axis = max(_MARGIN, settings.noise_width), listing.table.quality_axis if listing else None
    draw = pkgutil.resolve_name(f"mooc_bandit_env.rewards.{scenario.reward}")
    reward, lipschitz = draw(Space(tree, tree.weights, context_dim, margin, quality_axis), for_reward)
    if settings.alpha < 1:
        reward, stretch = roughened(reward, settings.alpha, context_dim)
        lipschitz = stretch * lipschitz[0], lipschitz[1]
    if scenario.student_clusters:
        population = clustered_population(context_dim, scenario.student_clusters, for_students)
    else:
        population = uniform_population(context_dim)
    world = World(tree, growth, reward, _noise(settings, "uniform"), population, settings.horizon)
    names = tuple(f"feature {axis + 1}" for axis in range(context_dim))
    return BuiltWorld(world, listing, names, lipschitz if settings.reward is None else None)


def _fitted(settings: WorldSettings) -> BuiltWorld:
    fitted = settings.world if isinstance(settings.world, FittedWorld) else load_world(settings.world)
    listings.check_feature_count("context_dim", settings.context_dim, len(fitted.student_features))
    listing = listings.listing_of(settings, fitted.courses, fitted.course_weights)
    world = World(
        listing.tree(),
        listed_growth(listing.rounds),
        fitted.reward,
        _noise(settings, fitted.noise),
        listed_population(fitted.students[_rows_of(settings.part, len(fitted.students))]),
        settings.horizon,
    )
    return BuiltWorld(world, listing, fitted.student_features, fitted.lipschitz, fitted.encoding)


def _observed(settings: WorldSettings) -> BuiltWorld:
    table, listing = listings.read_outcomes(settings)
    listings.check_feature_count("context_dim", settings.context_dim, len(table.student_features))
    rows = _rows_of(settings.part, len(table.students))
    outcomes = make_outcomes(table.outcomes[rows][:, listing.rows])
    noise = _observed_noise(settings, table.outcomes)
    cohort = Cohort(np.ascontiguousarray(table.students[rows]))
    world = World(listing.tree(), listed_growth(listing.rounds), outcomes, noise, cohort, settings.horizon)
    return BuiltWorld(world, listing, table.student_features, None, table.encoding)


def _embedded(settings: WorldSettings) -> BuiltWorld:
    from mooc_bandit_env.data import load_dataset, numbered

    given = settings.world or load_dataset(settings.dataset)
    (students, width), courses = given.observations.shape, given.outcomes.shape[1]
    for name in ("context_dim", "course_dim"):
        listings.check_feature_count(name, getattr(settings, name), width)
    rows, horizon, published = np.sort(_rows_of(settings.part, students)), settings.horizon, [courses]
    if given.published is not None:
        if settings.is_horizon_given and horizon > len(rows):
            raise ValueError(
                f"horizon is {horizon:,}, but the {len(rows):,} students of this world come once, in the "
                f"order of time; give a horizon of at most {len(rows):,}"
            )
        rows = rows[:horizon] if settings.is_horizon_given else rows
        horizon, published = len(rows), given.published[rows]
    launches = np.searchsorted(published, np.arange(published[-1]), side="right")
    names = numbered("feature", width)
    table = CourseTable(np.empty((courses, 0)), names, titles=given.titles or ())  # The tree has the points.
    listing = Listing((table,), sphere_levels(width), np.arange(courses), launches)
    cohort = Cohort(
        given.observations[rows if settings.part else slice(len(rows))], given.published is not None
    )
    outcomes, noise = make_outcomes(given.outcomes[rows]), _observed_noise(settings, given.outcomes)
    world = World(with_own_workspace(given.tree), listed_growth(launches), outcomes, noise, cohort, horizon)
    facts = None if given.taken is None and not given.texts else StudentFacts(rows, given.taken, given.texts)
    return BuiltWorld(world, listing, names, None, facts=facts)


def longest_horizon(arguments: Mapping[str, Any]) -> int | None:
    """The students of the world that these arguments make, if they come only once. It builds nothing."""
    from mooc_bandit_env.data import DATASETS, EmbeddedWorld

    world, source = arguments.get("world"), DATASETS.get(str(arguments.get("dataset")))
    if isinstance(world, EmbeddedWorld) and world.published is not None:
        return len(_rows_of(arguments.get("part"), len(world.published)))
    return len(_rows_of(arguments.get("part"), source.students)) if source and source.is_ordered else None


def _observed_noise(settings: WorldSettings, outcomes: "csr_array") -> Noise:
    """Passing or failing by a chance of 0 or 1 changes no reward, and tells agents what kind they get."""
    are_binary = np.isin(outcomes.data, (0, 1)).all()
    if are_binary and (
        settings.noise in ("uniform", "stars") or settings.noise_width not in (0, NOISE_WIDTH)
    ):
        raise ValueError(
            "these outcomes are all 0 or 1, where noise would take a reward out of [0, 1] or shift its mean; "
            "leave noise and noise_width out"
        )
    return _noise(settings, "bernoulli" if are_binary else "none")


def _rows_of(part: str | None, students: int) -> Ints:
    """The same split in every world, so that no student who was tuned on is ever scored."""
    if part is None:
        return np.arange(students)
    if students < (fewest := _TUNING_SHARE * _FEWEST_IN_A_PART):
        raise ValueError(f"part needs {fewest} students to split and there are {students}; leave part out")
    rows, cut = np.random.default_rng(0).permutation(students), students // _TUNING_SHARE
    return rows[:cut] if part == "tuning" else rows[cut:]


def _noise(settings: WorldSettings, default: str) -> Noise:
    kind, width = settings.noise or default, settings.noise_width
    # A simulated f keeps clear of 0 and 1 by this width, whatever the noise.
    squeezes = settings.rewards_are == "simulated" and width > _MARGIN
    if kind != "uniform" and width != NOISE_WIDTH and not squeezes and width > 0:
        raise ValueError(
            f"noise_width is the width of uniform noise, and the noise here is {kind!r}; set "
            "noise='uniform', or leave noise_width out"
        )
    return Noise(NOISES.index(kind), width)


def _generated_courses(
    settings: WorldSettings, weights: Floats, generator: np.random.Generator
) -> tuple[Tree, Growth]:
    courses, limit = settings.courses or COURSES, capacity(len(weights))
    if courses > limit:
        raise ValueError(
            f"courses is {courses:,}, but float32 actions of length {len(weights)} tell only {limit:,} "
            "apart; lower courses or raise course_dim"
        )
    growth = exponential_growth(courses, settings.growth or GROWTH, settings.horizon, limit)
    return make_lattice(weights, generator), growth


def _late_courses(
    settings: WorldSettings, weights: Floats, generator: np.random.Generator
) -> tuple[Tree, Growth]:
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
