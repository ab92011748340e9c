"""The courses of a user's table, array or outcomes, and the weights of their features."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mooc_bandit_env import data
from mooc_bandit_env.catalog import CourseTable, Listing, list_courses
from mooc_bandit_env.checks import number, unknown_name, untensored
from mooc_bandit_env.compiled import Floats
from mooc_bandit_env.worlds.scenarios import SCENARIOS
from mooc_bandit_env.worlds.settings import Settings

if TYPE_CHECKING:
    from mooc_bandit_env.data import OutcomeTable


def read_listing(settings: Settings) -> Listing:
    """The courses of ``catalog``."""
    source, options = settings.catalog, {"features": settings.features, **settings.table_options}
    if (array := _embeddings(source)) is None:
        from mooc_bandit_env.data.features import load_courses

        return listing_of(settings, load_courses(source, **options))
    for name in (name for name, value in options.items() if value is not None):
        raise ValueError(
            f"an array of embeddings has no named columns; leave {name} out, or give a data frame"
        )
    return listing_of(settings, *data.embedded_courses(array, settings.course_dim))


def _embeddings(source: Any) -> Any:
    """The array that a catalogue is, or None if it is a table or several."""
    are_files = isinstance(source, list | tuple) and (not source or data.is_path(source[0]))
    return None if are_files else data.as_array("catalog", source)


def listing_of(settings: Settings, table: CourseTable, natural: Floats | None = None) -> Listing:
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


def weights_of(settings: Settings, names: Sequence[str], natural: Floats | None = None) -> Floats:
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


def read_outcomes(settings: Settings) -> tuple["OutcomeTable", Listing]:
    """The outcomes, with a column for each row of the catalogue, and their courses."""
    if settings.dataset is None:
        table, settings = _own_outcomes(settings)
    else:
        table = data.load_dataset(settings.dataset)
    if settings.catalog is not None:
        listing = read_listing(settings)
        table = _in_catalog_order(table, listing.table, settings)
    elif table.courses is not None:
        listing = listing_of(settings, table.courses, np.ones(len(table.courses.feature_names)))
    else:
        listing = _featureless(settings, table.titles)
    courses = replace(
        listing.table, notes=(*table.notes, *listing.notes), titles=listing.table.titles or table.titles
    )
    return table, replace(listing, tables=(courses,))


def _own_outcomes(settings: Settings) -> tuple["OutcomeTable", Settings]:
    """The user's table, and the settings with the options that are left for the catalogue."""
    from mooc_bandit_env.data.reading import ReadOptions

    columns, read = settings.table_options["columns"], settings.table_options["read"]
    catalogs = list(settings.catalog) if isinstance(settings.catalog, list | tuple) else [settings.catalog]
    names_columns = isinstance(settings.outcomes, str) and not Path(settings.outcomes).suffix
    outcomes = None if names_columns and not data.is_file(settings.outcomes) else settings.outcomes
    ReadOptions.of(read).check_files([settings.students, outcomes, *catalogs])
    table, used = data.load_outcomes(settings.students, settings.outcomes, columns, read, settings.student_id)
    left = {name: kind for name, kind in (columns or {}).items() if str(name) not in used}
    if left and settings.catalog is None:
        raise ValueError(f"columns names {next(iter(left))!r}, which neither students nor outcomes has")
    tables = (
        catalogs if read and settings.catalog is not None and _embeddings(settings.catalog) is None else []
    )
    arrays = (data.as_array(name, getattr(settings, name)) for name in ("students", "outcomes"))
    if read and not tables and all(map(data.is_numeric, arrays)):
        raise ValueError("read says how to read text, and these are arrays of numbers; leave it out")
    own = {key: value for key, value in (read or {}).items() if any(_is_for(key, value, t) for t in tables)}
    options = {**settings.table_options, "columns": left or None, "read": own or None}
    return table, replace(settings, table_options=options)


def _is_for(key: str, value: Any, table: Any) -> bool:
    """Whether an option of ``read`` concerns a table of the catalogue, and not only the other files."""
    from mooc_bandit_env.data.reading import ReadOptions

    option = ReadOptions.of({key: value})
    if not data.is_path(table):
        return not (option.per_file or option.for_files_only or option.skip_rows)
    return not option.per_file or option.for_file(table) != option


def _featureless(settings: Settings, titles: Sequence[str]) -> Listing:
    """Shuffled along one axis, so that a tree agent learns nothing from the order of the columns."""
    if settings.course_dim not in (None, 1):
        raise ValueError("without a catalog, courses have no features; leave course_dim out")
    places = (np.random.default_rng(settings.world_seed).permutation(len(titles)) + 0.5) / len(titles)
    return list_courses(CourseTable(places[:, None], titles=titles), np.ones(1), settings.horizon)


def _in_catalog_order(table: "OutcomeTable", courses: CourseTable, settings: Settings) -> "OutcomeTable":
    """Columns go to the catalogue's rows by id or title, or else labels by number, or else in order."""
    count, names, key = len(courses.points), list(table.titles), settings.course_id
    found = None
    if key and not courses.encoder:
        raise ValueError(f"course_id is {key!r}, but embeddings have no named columns; leave it out")
    if key is not False and courses.encoder:
        options = {"features": settings.features, **settings.table_options}
        found = data.catalog_rows(names, table.are_labels, settings.catalog, key, options)
    if found:
        places, note = found
    elif table.are_labels and _are_row_numbers(names, count):
        places, note = np.array(names, np.int64), "a label was read as a row of the catalogue, counted from 0"
    elif len(names) == count:
        if key is None and _are_row_numbers(names, count + 1) and names != sorted(names, key=int):
            raise ValueError(
                f"the outcomes' columns are numbered out of order ({', '.join(names[:5])}); give the "
                "catalogue a column 'id' with those numbers, or set course_id=False to take its rows in order"
            )
        note = f"the outcomes' courses were paired with the catalogue's rows in order, from {names[0]!r}"
        return replace(table, notes=(*table.notes, note))
    else:
        kind = "different labels" if table.are_labels else "columns"
        raise ValueError(
            f"outcomes has {len(names):,} {kind} and catalog has {count:,} rows, and they share no names; "
            "give the catalogue a column with the outcomes' names, or a row for each course in their order"
            + "".join(f"; {note}" for note in courses.notes if "row" in note)
        )
    cells = table.outcomes
    moved = type(cells)((cells.data, places[cells.indices], cells.indptr), (cells.shape[0], count))
    return replace(table, outcomes=moved, titles=(), notes=(*table.notes, note))


def _are_row_numbers(labels: Sequence[str], rows: int) -> bool:
    numbers = {int(label) for label in labels if label.isdecimal()}
    return len(numbers) == len(labels) and max(numbers) < rows
