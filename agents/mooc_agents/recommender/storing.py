"""A recommender's file. It holds the header and the arrays of a saved agent, beside its own."""

import os
from dataclasses import asdict
from typing import Any

import numpy as np

from mooc_agents.base import require, restored, serving, stored, within
from mooc_agents.logs import RewardScale
from mooc_agents.recommender.courses import Courses
from mooc_agents.recommender.format_1 import upgraded
from mooc_agents.recommender.history import SLOTS, History
from mooc_agents.recommender.serving_env import FirstListing, ServingEnv
from mooc_agents.recommender.state import State
from mooc_agents.recommender.students import Students
from mooc_bandit_env.checks import number, whole
from mooc_bandit_env.features import Encoder
from mooc_bandit_env.storage import Arrays, read_archive, write_archive

_KIND, _VERSION = "recommender", 2
_AGENT = "agent."


def write_state(state: State, path: str | os.PathLike[str]) -> None:
    courses, history = state.courses, state.history
    agent_header, agent_arrays = serving.saved_form(state.agent)
    header = {
        "agent": agent_header,
        "students": {"encoder": state.students.encoder.as_json(), "ids": state.students.ids},
        "courses": {
            "encoder": courses.encoder.as_json(),
            **{
                name: getattr(courses, name)
                for name in ("read", "id_columns", "title_column", "ids", "titles")
            },
        },
        "first_courses": state.first_listing.count,
        "logs": history.logs,
        "generator": state.generator.bit_generator.state,
        "exploration": state.exploration,
        "scale": state.scale and asdict(state.scale),
        "notes": state.notes,
    }
    arrays: Arrays = {
        "students": state.students.points,
        "courses": courses.points,
        "first_courses": state.first_listing.points,
        "is_offered": courses.is_offered,
        "counts": history.counts,
        "sums": history.sums,
        "slots": history.slots,
    }
    arrays |= {_AGENT + name: array for name, array in agent_arrays.items()}
    write_archive(path, _KIND, _VERSION, header, arrays)


def read_state(path: str | os.PathLike[str], cls: type | None, regressor: Any) -> State:
    header, arrays = read_archive(path, _KIND, _VERSION)
    try:
        header = upgraded(header) if header["format_version"] == 1 else header
        parts, agent_header = _parts(header, arrays), {**header["agent"]}
        whole("the agent's version", agent_header["format_version"], 1)
        env = ServingEnv(parts["students"], parts["courses"], parts["first_listing"])
    except Exception as error:  # A header of any shape can be in a file.
        raise ValueError(
            f"{path} is damaged ({type(error).__name__}: {error}); restore it or make it again"
        ) from error
    own = {name.removeprefix(_AGENT): array for name, array in arrays.items() if name.startswith(_AGENT)}
    return State(restored(path, agent_header, own, env, cls, regressor), **parts)


def _parts(header: dict[str, Any], arrays: Arrays) -> dict[str, Any]:
    """Return all fields of ``State`` but the agent, checked."""

    def points(name: str, rows: int, axes: int) -> Any:
        found = stored(arrays, name, np.float32, (rows, axes))
        require(repr(name), within(found, 0, 1))
        return found

    encoder, ids = Encoder.from_json(header["students"]["encoder"]), header["students"]["ids"]
    (rows,) = {len(column) for column in ids.values()} or {0}
    require("id of a student", all(isinstance(id_, str | None) for column in ids.values() for id_ in column))
    students = Students(encoder, ids, points("students", rows, len(encoder.axes)))

    own = header["courses"]
    encoder, count = Encoder.from_json(own["encoder"]), len(own["ids"])
    courses = Courses(
        encoder,
        {**own["read"]},
        tuple(own["id_columns"]),
        own["title_column"],
        tuple(own["ids"]),
        tuple(own["titles"]),
        points("courses", count, len(encoder.axes)),
        stored(arrays, "is_offered", np.bool_, (count,)),
    )
    texts = *courses.id_columns, *courses.titles, courses.title_column or "", *header["notes"]
    require("id of a course", {type(id_) for id_ in courses.ids} <= {int, str}, len({*courses.ids}) == count)
    require("text", all(isinstance(text, str) for text in texts), len(courses.titles) == count)
    require("catalogue", courses.is_offered.any(), len(courses.id_columns) > 0)
    for each in (students.encoder, encoder):
        for cell in (None, 1, "a"):
            record = dict.fromkeys(each.names, cell)
            require("encoder", within(each.features(each.transform_record(record)), 0, 1))

    first = whole("first_courses", header["first_courses"], 1, count)
    counts, sums = stored(arrays, "counts", np.float64, (count,)), stored(arrays, "sums", np.float64, (3,))
    require("count of rewards", within(counts, 0, 2**62), within(sums, 0.5, 2**62))
    scale = None if header["scale"] is None else RewardScale(**header["scale"])
    if scale:
        number("the range of rewards", abs(scale.best - scale.worst), 0, ends="(]")
        require("unit", isinstance(scale.unit, str))
        require("reward", within(np.array([*scale.words.values()], float), 0, 1))
    generator = np.random.default_rng(0)
    generator.bit_generator.state = header["generator"]
    return {
        "students": students,
        "courses": courses,
        "first_listing": FirstListing(points("first_courses", count, len(encoder.axes)), first),
        "history": History(counts, sums, stored(arrays, "slots", np.uint8, (SLOTS,)), [*header["logs"]]),
        "generator": generator,
        "exploration": number("exploration", header["exploration"], 0, 1),
        "scale": scale,
        "notes": tuple(header["notes"]),
    }
