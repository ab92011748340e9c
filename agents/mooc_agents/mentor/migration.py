"""Opens a Mentor of format 1, which held two networks in place of today's stacked model.

The file has the last rounds that it learnt from, and the new model learns from those again. But they show
little besides the courses that the old agent had come to favour. So the new model then plays imagined rounds,
whose rewards are the predictions of the network that was leading.
"""

import numpy as np

from mooc_agents.base import MAX_ROUNDS, require, stored, within
from mooc_agents.mentor import model as stacked
from mooc_agents.mentor.format_1 import OldNetwork
from mooc_agents.mentor.refitting import refit
from mooc_agents.mentor.search import pick
from mooc_agents.mentor.state import ADVISOR, MODEL, MentorState, Model
from mooc_bandit_env.catalog import Catalog, Tree, capacity_of, state_of
from mooc_bandit_env.compiled import Floats, Ints, Singles, call, random_bits
from mooc_bandit_env.storage import Arrays

_ROUND = np.dtype([("course", "i8"), ("slot", "i4"), ("reward", "f4")])
_NETWORKS, _OLD_ADVISOR = ("quick", "steady"), 2
"""The old players: two networks, and then Advisor."""
_BATCH, _MOST_PRACTICE = 32, 20_000


def is_format_1(arrays: Arrays) -> bool:
    return "shared.rounds" in arrays


def migrate(state: MentorState, arrays: Arrays, catalog: Catalog) -> None:
    """Fill a new state from the arrays of format 1, without Advisor's."""
    model, tree, tally = state.model, state_of(catalog).tree, state.tally[0]
    state.tally[:] = stored(arrays, "tally", state.tally.dtype, (1,))
    rounds = stored(arrays, "shared.rounds", _ROUND, (None,))
    students = stored(arrays, "shared.students", np.float32, (len(rounds), len(model.student.scales)))
    members = stored(arrays, "members", state.players.dtype, (None,))
    pending = stored(arrays, "pending", state.pending.dtype, state.pending.shape)
    require("tally", tally["key"] >= 0, within(tally["choices"], 0, 2**62))
    require("tally", within(tally["rounds"], len(rounds), MAX_ROUNDS if len(rounds) else 0))
    require("round", within(rounds["course"], 0, capacity_of(tree) - 1), within(rounds["reward"], 0, 1))
    require("student", within(students, 0, 1))
    require("player", len(members) >= _OLD_ADVISOR)

    leader = members["count"][:_OLD_ADVISOR].argmax()
    state.players[MODEL] = members[leader]
    state.pending["mark"] = pending["mark"]
    if len(state.players) > ADVISOR:
        require("player", len(members) > _OLD_ADVISOR)
        state.players[ADVISOR] = members[_OLD_ADVISOR]
        state.pending["player"] = np.where(pending["player"] == _OLD_ADVISOR, ADVISOR, MODEL)

    oldest_first = np.roll(np.arange(len(rounds)), -tally["rounds"])
    rounds, students, key = rounds[oldest_first], students[oldest_first], int(tally["key"])
    features = len(model.student.scales), len(model.course.scales)
    teacher = OldNetwork(arrays, _NETWORKS[leader], catalog, features)
    _learn(model, catalog, key, students, rounds["course"], rounds["reward"])
    _practise(model, catalog, key, students, teacher, min(tally["rounds"], _MOST_PRACTICE))
    tally["nodes"] = model.pool.counts["used"][0]


def _practise(
    model: Model, catalog: Catalog, key: int, students: Singles, teacher: OldNetwork, rounds: int
) -> None:
    """Play imagined rounds. They leave no trace in the noise that is expected, nor in the calibration."""
    generator, tree = np.random.default_rng(key), state_of(catalog).tree
    summary, calibration = model.summary.copy(), model.calibration.copy()
    for _ in range(rounds // _BATCH):
        batch, courses = generator.choice(students, _BATCH), np.empty(_BATCH, np.int64)
        call(_choose, model, tree, catalog.size, batch, courses)
        _learn(model, catalog, key, batch, courses, teacher.predict(batch, courses))
        model.summary[["squared_error", "softness"]] = summary[["squared_error", "softness"]]
    model.calibration[:] = calibration


def _choose(model: Model, tree: Tree, published: int, students: Singles, courses: Ints) -> None:
    for row in range(len(students)):
        courses[row] = pick(
            model, tree, published, students[row], random_bits(model.memory.added[0], -1 - row)
        )


def _learn(
    model: Model, catalog: Catalog, key: int, students: Singles, courses: Ints, rewards: Floats
) -> None:
    courses, rewards, start = np.ascontiguousarray(courses), rewards.astype(np.float64), 0
    while start < len(students):
        if model.memory.added[0] >= model.summary["next_refit"].item():
            refit(model, catalog, key)
        part = slice(start, start + model.summary["next_refit"].item() - model.memory.added[0])
        call(
            _teach, model, state_of(catalog).tree, catalog.size, students[part], courses[part], rewards[part]
        )
        start = part.stop


def _teach(
    model: Model, tree: Tree, published: int, students: Singles, courses: Ints, rewards: Floats
) -> None:
    for row in range(len(students)):
        number = model.memory.added[0]
        slot = stacked.admit(model, tree, published, courses[row], random_bits(number, 0))
        model.pool.records[slot].last_used = number
        stacked.learn(model, tree, published, students[row], slot, rewards[row], random_bits(number, 1))
