"""A recommender's file. It holds the header and the arrays of a saved agent, beside its own."""

import json
import os
import time
from dataclasses import asdict, fields
from functools import partial
from pathlib import Path
from typing import Any, cast
from uuid import uuid4

import numpy as np

from mooc_agents.base import require, restored, serving, stored, within
from mooc_agents.logs import RewardScale
from mooc_agents.recommender import format_1
from mooc_agents.recommender.backlog import COURSE, Backlog
from mooc_agents.recommender.courses import Courses
from mooc_agents.recommender.events import RECORD, Events, new_events
from mooc_agents.recommender.growing import Growing
from mooc_agents.recommender.serving_env import FirstListing, Recipe, ServingEnv
from mooc_agents.recommender.state import State
from mooc_agents.recommender.students import Students, student_rows
from mooc_agents.recommender.unknowns import Completer
from mooc_bandit_env.checks import number, whole
from mooc_bandit_env.columns import IdIndex
from mooc_bandit_env.features import Encoder
from mooc_bandit_env.storage import Arrays, read_archive, sole_writer, write_archive

_KIND, _VERSION = "recommender", 2
_AGENT = "agent."
_PRIVATE = 0o600
_COURSE_FIELDS = "read", "id_columns", "title_column", "ids", "titles"
_PLAIN_FIELDS = "is_seeded", "exploration", "notes", "old_logs", "lineage"
_TALLIES = [each.name for each in fields(Backlog)[3:]]


def write_state(state: State, path: str | os.PathLike[str]) -> dict[str, str]:
    """Write the file unless that would lose something, and return its entry for ``state.saves``."""
    students, courses, events, backlog = state.students, state.courses, state.events, state.backlog
    agent_header, agent_arrays = serving.saved_form(state.agent)
    header = {
        "agent": agent_header,
        "given_settings": state.recipe.given_settings(),
        "students": {
            "encoder": students.encoder.as_json(),
            "id_names": students.id_names,
            "match_case": students.ids.match_case,
            "other_ids": {name: index and index.ids for name, index in students.other_ids.items()},
        },
        "courses": {
            "encoder": courses.encoder.as_json(),
            **{name: getattr(courses, name) for name in _COURSE_FIELDS},
        },
        "first_courses": state.first_listing.count,
        "events": events.added,
        "complete_from": events.complete_from,
        "backlog": {name: getattr(backlog, name) for name in _TALLIES},
        "generator": state.generator.bit_generator.state,
        "scale": state.scale and asdict(state.scale),
        "save": uuid4().hex,
        **{name: getattr(state, name) for name in _PLAIN_FIELDS},
    }
    arrays: Arrays = {
        "student_ids": np.frombuffer(json.dumps(students.ids.ids).encode(), np.uint8),
        "students": students.table.rows,
        "courses": courses.points,
        "course_values": courses.values,
        "first_courses": state.first_listing.points,
        "is_offered": courses.is_offered,
        **{"store": events.store.rows, "records": events.records, "sums": events.sums},
        **{"held": backlog.held.rows, "queue": backlog.queue, "backlog": backlog.courses},
        **{"donors": state.completer.donors, "logs": state.logs},
        **{_AGENT + name: array for name, array in agent_arrays.items()},
    }
    with sole_writer(path) as target:
        _check_replaceable(state, target)
        write_archive(path, _KIND, _VERSION, header | {"saved_at": time.time()}, arrays, _PRIVATE)
    return {str(target): str(header["save"])}


def _check_replaceable(state: State, path: Path) -> None:
    if not path.is_file() or not path.stat().st_size:
        return
    try:
        found = read_archive(path, _KIND, _VERSION, only_header=True)[0]
    except ValueError as error:
        raise ValueError(
            f"{path} exists and is no recommender that this release can read, so it was not replaced; give "
            "another path, or remove the file"
        ) from error
    is_newer = found.get("lineage") == state.lineage and found.get("saved_at", 0) > state.read_at
    if found.get("save", "") != state.saves[str(path)] if str(path) in state.saves else is_newer:
        raise ValueError(
            f"another copy has saved {path} since this one was loaded, and replacing it would lose what that "
            "has learnt; load it again and repeat your changes, or save to another path"
        )


def read_state(
    path: str | os.PathLike[str], cls: type | None, regressor: Any, student_id: str | None
) -> State:
    read_at, (header, arrays) = time.time(), read_archive(path, _KIND, _VERSION)
    is_old = header["format_version"] == 1
    try:
        header, arrays = format_1.upgraded(header, arrays) if is_old else (header, arrays)
        parts, agent_header = _parts(header, arrays), {**header["agent"]}
        whole("the agent's version", agent_header["format_version"], 1)
        env = ServingEnv(parts["students"].encoder, parts["courses"], parts["first_listing"])
        saves, names = {os.path.realpath(path): header["save"]}, header.get("given_settings")
        names = None if names is None else set(names)
    except Exception as error:  # A header of any shape can be in a file.
        raise ValueError(
            f"{path} is damaged ({type(error).__name__}: {error}); restore it or make it again"
        ) from error
    own = {name.removeprefix(_AGENT): array for name, array in arrays.items() if name.startswith(_AGENT)}
    agent = restored(path, agent_header, own, env, cls, regressor)
    given = serving.own_settings(agent, names) | ({} if regressor is None else {"regressor": regressor})
    state = State(
        agent, Recipe(partial(cast("Any", type(agent)), **given)), **parts, saves=saves, read_at=read_at
    )
    if is_old:
        format_1.recover_events(state, own)
    if student_id is not None:
        format_1.keep_one_id(state, student_id)
    return state


def _parts(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Return the fields of ``State`` that do not come from the agent, checked."""
    students, courses = _students(header["students"], arrays), _courses(header["courses"], arrays)
    for each in (students.encoder, courses.encoder):
        for cell in (None, 1, "a"):
            point = each.points(each.read_record(dict.fromkeys(each.names, cell)))
            require("encoder", within(each.features(point), 0, 1))
    count, width, added = len(courses.ids), students.encoder.width, whole("events", header["events"], 0)

    def events(name: str) -> Any:
        rows = _with_unknowns(arrays, name, new_events(0, width).dtype, ())
        require(repr(name), within(rows["course"], 0, count - 1), within(rows["reward"], 0, 1))
        require(
            repr(name),
            within(rows["student"], -1, len(students.table) - 1),
            within(rows["number"], 0, added - 1),
        )
        return rows

    records, sums = stored(arrays, "records", RECORD, (count,)), stored(arrays, "sums", np.float64, (3,))
    require(
        "count of rewards", within(records["sampled"], 0, 1), within(sums, 0.49, 2**62), sums[1] < sums[0]
    )
    backlog = Backlog(
        Growing(events("held")), events("queue"), stored(arrays, "backlog", COURSE, (count,)), 0.0
    )
    for name in _TALLIES:
        value, like = header["backlog"][name], getattr(backlog, name)
        require(repr(name), np.shape(value) == np.shape(like), within(np.array(value, float), 0, 2**62))
        setattr(backlog, name, value)
    scale = None if header["scale"] is None else RewardScale(**header["scale"])
    if scale:
        number("the range of rewards", abs(scale.best - scale.worst), 0, ends="(]")
        require("unit", isinstance(scale.unit, str))
        require("reward", within(np.array([*scale.words.values()], float), 0, 1))
    generator = np.random.default_rng(0)
    generator.bit_generator.state = header["generator"]
    require("text", all(isinstance(text, str) for text in (*header["notes"], header["lineage"])))
    first = whole("first_courses", header["first_courses"], 1, count)
    return {
        "students": students,
        "courses": courses,
        "first_listing": FirstListing(_points(arrays, "first_courses", count, courses.encoder), first),
        "events": Events(
            Growing(events("store")), records, sums, added, whole("complete_from", header["complete_from"], 0)
        ),
        "backlog": backlog,
        "completer": Completer(students.encoder, _with_unknowns(arrays, "donors", np.float64, (width,))),
        "generator": generator,
        "is_seeded": bool(header["is_seeded"]),
        "exploration": number("exploration", header["exploration"], 0, 1),
        "scale": scale,
        "notes": tuple(header["notes"]),
        "logs": stored(arrays, "logs", np.int64, (None, 2)),
        "old_logs": tuple(header["old_logs"]),
        "lineage": header["lineage"],
    }


def _students(own: dict[str, Any], arrays: Arrays) -> Students:
    encoder, ids = Encoder.from_json(own["encoder"]), json.loads(arrays["student_ids"].tobytes())
    rows = _with_unknowns(
        arrays, "students", student_rows(np.empty((0, encoder.width)), is_listed=True).dtype, ()
    )
    names = [tuple(each) for each in own["id_names"]]
    for column in (ids, *filter(None, own["other_ids"].values())):
        require("id of a student", len(column) == len(rows), {type(id_) for id_ in column} <= {str})
    require("name", all(isinstance(name, str) for each in names for name in each))
    others = {name: cells and IdIndex(cells) for name, cells in own["other_ids"].items()}
    return Students(encoder, Growing(rows), IdIndex(ids, own["match_case"]), names, others)


def _courses(own: dict[str, Any], arrays: Arrays) -> Courses:
    encoder, count = Encoder.from_json(own["encoder"]), len(own["ids"])
    courses = Courses(
        encoder,
        {**own["read"]},
        tuple(own["id_columns"]),
        own["title_column"],
        tuple(own["ids"]),
        tuple(own["titles"]),
        _with_unknowns(arrays, "course_values", np.float64, (encoder.width,)),
        _points(arrays, "courses", count, encoder),
        stored(arrays, "is_offered", np.bool_, (count,)),
    )
    texts = *courses.id_columns, *courses.titles, courses.title_column or ""
    require("id of a course", {type(id_) for id_ in courses.ids} <= {int, str}, len({*courses.ids}) == count)
    require("text", all(isinstance(text, str) for text in texts), len(courses.titles) == count)
    require("catalogue", courses.is_offered.any(), len(courses.id_columns) > 0, len(courses.values) == count)
    return courses


def _points(arrays: Arrays, name: str, rows: int, encoder: Encoder) -> Any:
    found = stored(arrays, name, np.float32, (rows, len(encoder.axes)))
    require(repr(name), within(found, 0, 1))
    return found


def _with_unknowns(arrays: Arrays, name: str, dtype: Any, row: tuple[int, ...]) -> Any:
    """Return an array of any length, which may hold NaN."""
    found = arrays[name]
    require(repr(name), found.dtype == dtype, found.ndim > 0 and found.shape[1:] == row)
    return found.copy()
