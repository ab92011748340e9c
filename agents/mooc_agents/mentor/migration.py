"""Opens a Mentor of format 1, which held two networks in place of today's stacked model.

The file has the last rounds that it learnt from, and the new model learns from those again.
"""

import numpy as np

from mooc_agents.base import MAX_ROUNDS, require, stored, within
from mooc_agents.mentor import model as stacked
from mooc_agents.mentor.refitting import refit
from mooc_agents.mentor.state import ADVISOR, MODEL, MentorState, Model
from mooc_bandit_env.catalog import Catalog, Tree, capacity_of, state_of
from mooc_bandit_env.compiled import Records, Singles, call, random_bits
from mooc_bandit_env.storage import Arrays

_ROUND = np.dtype([("course", "i8"), ("slot", "i4"), ("reward", "f4")])
_OLD_ADVISOR = 2
"""Its index among the players, after the two networks."""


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

    state.players[MODEL] = members[members["count"][:_OLD_ADVISOR].argmax()]
    state.pending["mark"] = pending["mark"]
    if len(state.players) > ADVISOR:
        require("player", len(members) > _OLD_ADVISOR)
        state.players[ADVISOR] = members[_OLD_ADVISOR]
        state.pending["player"] = np.where(pending["player"] == _OLD_ADVISOR, ADVISOR, MODEL)

    oldest_first = np.roll(np.arange(len(rounds)), -tally["rounds"])
    rounds, students = rounds[oldest_first], students[oldest_first]
    while (count := model.memory.added[0]) < len(rounds):
        refit(model, catalog, int(tally["key"]))
        part = slice(count, model.summary["next_refit"].item())
        call(_teach, model, tree, catalog.size, students[part], rounds[part])
    tally["nodes"] = model.pool.counts["used"][0]


def _teach(model: Model, tree: Tree, published: int, students: Singles, rounds: Records) -> None:
    for index in range(len(rounds)):
        number = model.memory.added[0]
        slot = stacked.admit(model, tree, published, rounds[index].course, random_bits(number, 0))
        model.pool.records[slot].last_used = number
        stacked.learn(
            model, tree, published, students[index], slot, rounds[index].reward, random_bits(number, 1)
        )
