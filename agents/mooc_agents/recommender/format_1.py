"""Opens version 1 of a recommender's file.

It has points in place of values, every column that looked like an id, and no store of events. Those are
recovered from the agent, if that remembers its rounds as Mentor does.
"""

import json
from typing import Any
from uuid import uuid4
from zlib import crc32

import numpy as np

from mooc_agents.base import serving
from mooc_agents.recommender.backlog import COURSE, Backlog
from mooc_agents.recommender.events import new_events, new_records
from mooc_agents.recommender.growing import Growing
from mooc_agents.recommender.state import State
from mooc_agents.recommender.students import student_rows
from mooc_agents.recommender.unknowns import MOST_DONORS, Completer
from mooc_bandit_env.columns import YES_NO
from mooc_bandit_env.compiled import Floats, Records, Singles
from mooc_bandit_env.features import CategoryEncoder, Encoder, ListEncoder, hashed_coordinate
from mooc_bandit_env.storage import Arrays
from mooc_bandit_env.tables import fold, fold_name, is_named_as_id, words_of

_MOST_CATEGORIES = 200
_LIKELY_SEEDS = (*range(2100), 12345, 123456)


def upgraded(header: dict[str, Any], arrays: Arrays) -> tuple[dict[str, Any], Arrays]:
    """Return the header and the arrays as version 2 has them, with an empty store."""
    students, courses = (
        header[name] | {"encoder": _columns(header[name]["encoder"])} for name in ("students", "courses")
    )
    encoder, course_encoder = (Encoder.from_json(each["encoder"]) for each in (students, courses))
    names, ids, others = _ids(students["ids"])
    nothing, records = new_events(0, encoder.width), new_records(len(arrays["counts"]))
    records["count"], backlog = arrays["counts"], np.zeros(len(records), COURSE)
    count, total, _ = arrays["sums"].tolist()
    tallies = vars(Backlog(Growing(nothing), nothing, backlog, 0.0)) | {
        "taught": [round(count - total), round(total)]
    }
    # The file does not say whether it was seeded, but a generator keeps a constant that comes from its seed.
    constant = header["generator"]["state"]["inc"]
    return header | {
        "students": students | {"id_names": names, "match_case": None, "other_ids": others},
        "courses": courses | {"read": header["courses"]["encoder"]["read"]},
        "is_seeded": any(np.random.PCG64(seed).state["state"]["inc"] == constant for seed in _LIKELY_SEEDS),
        **{
            "events": 0,
            "complete_from": 0,
            "backlog": tallies,
            "old_logs": header["logs"],
            "lineage": uuid4().hex,
            "save": "",
        },
    }, arrays | {
        "student_ids": np.frombuffer(json.dumps(ids).encode(), np.uint8),
        "students": student_rows(_values(encoder, arrays["students"]), is_listed=True),
        "course_values": _values(course_encoder, arrays["courses"]),
        **{"store": nothing, "held": nothing, "queue": nothing, "records": records, "backlog": backlog},
        **{"donors": nothing["values"], "logs": np.zeros((0, 2), np.int64)},
    }


def _ids(columns: dict[str, list[str | None]]) -> tuple[list[list[str]], list[str], dict[str, list[str]]]:
    """Return the names of the id, its cells, and the other columns. Of a repeated id, the last row counts."""

    def distinct(cells: list[str]) -> list[str]:
        last = {text: row for row, text in enumerate(cells)}
        return [text if last[text] == row else "" for row, text in enumerate(cells)]

    texts = {name: [(cell or "").removesuffix(".0") for cell in cells] for name, cells in columns.items()}
    joined = [" ".join(cells) for cells in zip(*texts.values(), strict=True)]
    enough = [name for name in texts if len({*texts[name]}) >= len({*joined}) - texts[name].count("")]
    if not enough:
        return [list(texts)] * bool(texts), distinct(joined), {}
    best = max(enough, key=lambda name: (bool({"user", "student"} & {*words_of(name)}), is_named_as_id(name)))
    return [[best]], distinct(texts[best]), {name: distinct(texts[name]) for name in texts if name != best}


def keep_one_id(state: State, name: str) -> None:
    students = state.students
    if index := students.other_ids.get(name):
        students.other_ids[students.id_names[0][0]] = None
        students.ids, students.id_names = index, [(name,)]
    elif tuple(name.split(",")) not in students.id_names:
        held = [
            *map(",".join, students.id_names),
            *(each for each in students.other_ids if students.other_ids[each]),
        ]
        raise ValueError(
            f"student_id must be one of the columns of ids that the file holds, {held}; got {name!r}"
        )
    students.other_ids, state.notes = dict.fromkeys(students.other_ids.keys() - {name}), ()


def _values(encoder: Encoder, points: Singles) -> Floats:
    """Return values that have these points. A missing number was placed at the median, and stays there."""
    blocks, first = [np.empty((len(points), 0))], 0
    for column in encoder.columns:
        own, first = points[:, first : first + len(column.axes)].astype(float), first + len(column.axes)
        if isinstance(column, CategoryEncoder):
            exact = {float(np.float32(place)): place for place in column.coordinates.values()}
            exact[float(np.float32(column.axes[0].missing))] = column.read_cell("")[0]
            blocks.append(np.array([exact.get(place, place) for place in own[:, 0].tolist()])[:, None])
        elif isinstance(column, ListEncoder) and column.tags:
            blocks.append(own @ 2.0 ** np.array(column.bits)[:, None])
        else:
            for axis, places in zip(column.axes, own.T, strict=True):
                order, span = np.argsort(axis.coordinates), np.ptp(axis.knots) or 1
                values = np.interp(places, axis.coordinates[order], axis.knots[order])
                # Single precision has blurred 33 into 33.000001.
                tidy = values.round(5 - int(np.log10(span)))
                blocks.append(np.where(np.float32(axis.at(tidy)) == places, tidy, values)[:, None])
    return np.hstack(blocks)


def recover_events(state: State, agent_arrays: Arrays) -> None:
    """Fill the store with the rounds that the agent remembers, and estimate each course's sum of rewards."""
    encoder, events, backlog = state.students.encoder, state.events, state.backlog
    listed = state.students.table.rows["values"]
    rows = new_events(len(agent_arrays.get("model.memory.rounds", ())), encoder.width)
    if len(rows):
        rounds, (axes, categories) = agent_arrays["model.memory.rounds"], encoder.sources
        features, points = (
            agent_arrays["model.memory.students"],
            np.zeros((len(rows), len(encoder.axes)), np.float32),
        )
        for feature, (axis, category) in enumerate(zip(axes, categories, strict=True)):
            points[:, axis] += features[:, feature] * (1 if np.isnan(category) else category)
        for axis in np.unique(axes[~np.isnan(categories)]):
            points[~features[:, np.flatnonzero(axes == axis)].any(axis=1), axis] = encoder.axes[axis].missing
        rows["values"] = _values(encoder, points)
        rows["course"], rows["reward"] = rounds["course"], rounds["reward"]
        rows["number"], rows["student"], rows["time"] = np.arange(len(rows)), -1, np.nan
        rows["is_high"] = rows["reward"] > events.mean
        rows["lot"] = np.random.default_rng(0).random(len(rows))
    events.store, events.added = Growing(rows), len(rows)
    backlog.inspected = backlog.tested = backlog.audited = len(rows)
    backlog.inherited = 0 if len(rows) else min(events.count, events.capacity // 2)
    backlog.credit = events.capacity
    donors = (rows["values"] if len(rows) else listed)[:: 1 + (len(rows) or len(listed)) // MOST_DONORS]
    state.completer = Completer(encoder, donors)

    counts, courses = events.records["count"], np.arange(len(events.records))
    students = state.completer.features(np.full(encoder.width, np.nan))[0]
    usual = serving.rate_each(state.agent, students, np.tile(courses, (len(students), 1))).mean(axis=0)
    kept, earned = (np.bincount(rows["course"], weights, len(courses)) for weights in (None, rows["reward"]))
    means = (earned + 10 * np.nan_to_num(usual, nan=events.mean).clip(0, 1)) / (kept + 10)
    events.records["total"] = earned + (counts - kept) * means


def has_learnt(state: State, events: Records) -> bool:
    """Whether these events are a whole log that was learnt before the file of version 1 was saved."""
    if not state.old_logs:
        return False
    columns = state.students.encoder.points(events["values"]), events["course"], events["reward"]
    rows = np.column_stack(columns).astype(np.float32, order="C") + np.float32(0)
    return sum(crc32(row) ** 2 >> 16 & 0xFFFFFFFF for row in rows) in state.old_logs


def _columns(encoder: dict[str, Any]) -> list[dict[str, Any]]:
    columns: dict[str, dict[str, Any]] = {}
    read = encoder["read"]
    for old in encoder["axes"]:
        name, axis = old.get("column", old["name"]), {"knots": [0.0, 1.0], "coordinates": [0.0, 1.0]}
        if "reading" in old:
            axis = {"knots": old["knots"], "coordinates": old["places"], "missing": old["missing"]}
            scale, shown = old["reading"]["scale"], {key: read.get(key) for key in ("decimal", "day_first")}
            is_flag = scale == YES_NO if scale else old["knots"] == [0, 1]
            own = {
                "format": old["reading"] | shown | encoder["conventions"].get(name, {}) | {"is_flag": is_flag}
            }
        elif "lists" in old:
            axis |= {"knots": old["ends"], "missing": old["missing"]}
            axis |= {"coordinates": [0.5, 0.5]} if old["ends"][0] == old["ends"][1] else {}
            own = {"format": old["lists"][:3], "tags": old["known"], "bits": [*range(len(old["known"]))]}
        else:
            axis |= {"missing": old["places"].get("", hashed_coordinate(""))}
            own = {"coordinates": old["places"], "one_hot": list(old["places"])[:_MOST_CATEGORIES]}
        scoped = (word.partition(":") for word in read.get("missing", ()))
        words = [
            *read.get("missing", ()),
            *(word for key, _, word in scoped if fold_name(key) == fold_name(name)),
        ]
        column = columns.setdefault(
            name, {"name": name, "missing_words": list(map(fold, words)), "axes": [], **own}
        )
        column["axes"].append({"name": old["name"], "description": old["description"], **axis})
    return list(columns.values())
