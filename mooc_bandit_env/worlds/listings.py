"""The courses of a user's table, array or outcomes, and the weights of their features."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mooc_bandit_env.catalog import CourseTable, Listing, list_courses
from mooc_bandit_env.checks import number, unknown_name, untensored
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.worlds.scenarios import SCENARIOS
from mooc_bandit_env.worlds.settings import WorldSettings

if TYPE_CHECKING:  # The readers are imported where they are used, so that a simulated world loads no Polars.
    from mooc_bandit_env.data import OutcomeTable


def read_listing(settings: WorldSettings) -> Listing:
    """The courses of ``catalog``."""
    from mooc_bandit_env.listings import load_courses

    if embedded := _embedded(settings):
        return listing_of(settings, *embedded)
    return listing_of(settings, load_courses(settings.catalog, settings.features, **settings.table_options))


def _embedded(settings: WorldSettings) -> tuple[CourseTable, Floats] | None:
    """The courses and their weights if the catalogue is an array, and None if it is a table or several."""
    from mooc_bandit_env.listings import embedded_courses
    from mooc_bandit_env.tables import as_array, is_path

    source = settings.catalog
    are_files = isinstance(source, list | tuple) and (not source or is_path(source[0]))
    if are_files or (array := as_array("catalog", source)) is None:
        return None
    for name, value in {"features": settings.features, **settings.table_options}.items():
        if value is not None and not (name in ("columns", "read") and settings.outcomes is not None):
            raise ValueError(
                f"an array of embeddings has no named columns; leave {name} out, or give a data frame"
            )
    return embedded_courses(array, settings.course_dim)


def listing_of(settings: WorldSettings, table: CourseTable, natural: Floats | None = None) -> Listing:
    check_feature_count("course_dim", settings.course_dim, table.points.shape[1])
    if (
        settings.world_seed
        and settings.rewards_are != "simulated"
        and not SCENARIOS[settings.scenario].student_clusters
    ):
        # It is not refused, since a benchmark gives a seed to every world that it plays.
        remark = "world_seed changes nothing here, since neither the courses nor their rewards are drawn"
        table = replace(table, notes=(*table.notes, remark))
    return list_courses(table, weights_of(settings, table.feature_names, natural), settings.horizon)


def check_feature_count(name: str, given: int | None, found: int) -> None:
    if given not in (None, found):
        raise ValueError(f"{name} is {given} but the data has {found} features; leave {name} out")


def weights_of(settings: WorldSettings, names: Sequence[str], natural: Floats | None = None) -> Floats:
    """The user's weights, or else the ``natural`` ones, or else the scenario's."""
    given = untensored(settings.weights)
    if given is None:
        ratio = SCENARIOS[settings.scenario].weight_ratio
        return ratio ** np.arange(len(names), dtype=np.float64) if natural is None else natural
    if isinstance(given, str):
        given = [1] * len(names) if given == "equal" else [_as_number(text) for text in given.split(",")]
    elif isinstance(given, Mapping):
        given = _by_name(given, names)
    weights = list(given) if np.iterable(given) and not isinstance(given, set) else [given]
    if len(weights) != len(names) or any(isinstance(weight, str) for weight in weights):
        listed = ", ".join(names[:10]) + ", ..." * (len(names) > 10)
        raise ValueError(
            f"weights must be 'equal', or a number for each of the {len(names)} features ({listed}); "
            f"got {settings.weights!r:.200}"
        )
    pairs = zip(names, weights, strict=True)
    return np.array([number(f"weights: that of {name!r}", weight, 1e-12, 1e12) for name, weight in pairs])


def _as_number(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _by_name(weights: Mapping[Any, Any], names: Sequence[str]) -> list[Any]:
    given = {str(name).casefold(): weight for name, weight in weights.items()}
    for name in weights:
        if str(name).casefold() not in map(str.casefold, names):
            raise unknown_name("feature in weights:", name, names)
    return [given[name.casefold()] for name in names if name.casefold() in given]


def read_outcomes(settings: WorldSettings) -> tuple["OutcomeTable", Listing]:
    """The outcomes, with a column for each row of the catalogue, and their courses."""
    from mooc_bandit_env.data import load_dataset

    table, natural = None if settings.dataset is None else load_dataset(settings.dataset), None
    if table is None or settings.catalog is not None:
        table, natural = _with_own_tables(settings, table)
    if table.courses is None:
        listing = _featureless(settings, table.titles)
    else:
        natural = np.ones(len(table.courses.feature_names)) if settings.catalog is None else natural
        listing = listing_of(settings, table.courses, natural)
    courses = replace(
        listing.table, notes=(*table.notes, *listing.notes), titles=listing.table.titles or table.titles
    )
    return table, replace(listing, tables=(courses,))


def _with_own_tables(
    settings: WorldSettings, dataset: "OutcomeTable | None"
) -> tuple["OutcomeTable", Floats | None]:
    from mooc_bandit_env.listings import CatalogRequest, sources_of
    from mooc_bandit_env.outcomes import load_outcomes, with_courses

    embedded = _embedded(settings)
    own = (dataset, None) if dataset else (settings.students, settings.outcomes)
    catalog = () if embedded or settings.catalog is None else sources_of(settings.catalog)
    request = CatalogRequest.of(settings.features, **settings.table_options)
    table = load_outcomes((*own, *catalog), request, settings.student_id, settings.course_id)
    return (with_courses(table, embedded[0], settings.course_id), embedded[1]) if embedded else (table, None)


def _featureless(settings: WorldSettings, titles: Sequence[str]) -> Listing:
    """Shuffled along one axis, so that a tree agent learns nothing from the order of the columns."""
    if settings.course_dim not in (None, 1):
        raise ValueError("without a catalog, courses have no features; leave course_dim out")
    points = (np.random.default_rng(settings.world_seed).permutation(len(titles)) + 0.5) / len(titles)
    return list_courses(CourseTable(points[:, None], titles=titles), np.ones(1), settings.horizon)
