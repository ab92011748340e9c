"""Mentor's state as named arrays, and back. Kernels check no index, so a file's are checked here."""

import numpy as np

from mooc_agents.base import MAX_ROUNDS
from mooc_agents.mentor.state import MentorState
from mooc_bandit_env.catalog import Tree, capacity_of
from mooc_bandit_env.compiled import Records
from mooc_bandit_env.storage import Arrays

_PER_SLOT, _PER_ROUND = ("pool", "own", "opinions"), ("rounds", "students")
_MOST_REPLAYS = 1000


def _whole_arrays(state: MentorState) -> Arrays:
    parts = {"shared": state.shared, **state.networks._asdict()}
    nested = {f"{part}.{name}": array for part in parts for name, array in parts[part]._asdict().items()}
    return {"tally": state.tally, "members": state.members, "pending": state.pending, **nested}


def _is_among(name: str, kinds: tuple[str, ...]) -> bool:
    return name.partition(".")[2] in kinds


def arrays_of(state: MentorState) -> Arrays:
    """Views of the parts in use, without Advisor's."""
    tally, arrays = state.shared.tally[0], _whole_arrays(state)
    for kinds, used in ((_PER_SLOT, tally["nodes"]), (_PER_ROUND, tally["rounds"])):
        arrays |= {name: array[:used] for name, array in arrays.items() if _is_among(name, kinds)}
    return arrays


def bytes_of(state: MentorState) -> tuple[int, int, int]:
    """What it takes in any case, for each slot of the pool, and for each remembered round."""
    arrays = _whole_arrays(state).items()
    per_slot, per_round = (
        sum(array[:1].nbytes for name, array in arrays if _is_among(name, kinds))
        for kinds in (_PER_SLOT, _PER_ROUND)
    )
    fixed = sum(array.nbytes for name, array in arrays if not _is_among(name, _PER_SLOT + _PER_ROUND))
    return fixed, per_slot, per_round


def fill(state: MentorState, stored: Arrays, tree: Tree) -> None:
    """Write stored arrays into a new state of the same problem and settings."""
    shared, tally = state.shared, state.shared.tally[0]
    may_climb = tally["may_climb"]
    _copy("shared.tally", stored, shared.tally)
    _require(
        "the pool's size", 0 <= tally["nodes"] <= tally["room"] and 1 <= tally["room"] <= len(shared.pool)
    )
    _require("the count of rounds", 0 <= tally["rounds"] <= MAX_ROUNDS and 0 <= tally["choices"] < 2**62)
    _require("the kind of search", tally["may_climb"] == may_climb)
    arrays = arrays_of(state)
    for name, array in arrays.items():
        _copy(name, stored, array)

    pool, rounds = arrays["shared.pool"], arrays["shared.rounds"]
    courses = capacity_of(tree)
    _require("the count of rounds", state.tally["rounds"] == tally["rounds"] and state.tally["key"] >= 0)
    _require("a course", _are_below(pool["course"], courses) and _are_below(rounds["course"], courses))
    _require("a slot", _are_below(rounds["slot"], len(pool)))
    _require("a player", _are_below(state.pending["player"], len(state.members)))
    _require("the number of replays", _are_below(shared.rules["replays"], _MOST_REPLAYS))


def _copy(name: str, stored: Arrays, target: Records) -> None:
    array = stored.get(name)
    if array is None or array.dtype != target.dtype or array.shape != target.shape:
        raise ValueError(f"the stored {name!r} is missing or is not that of this Mentor")
    columns = [array[field] for field in array.dtype.names] if array.dtype.names else [array]
    _require(f"a number of {name!r}", all(np.isfinite(column).all() for column in columns))
    target[...] = array


def _are_below(values: Records, limit: int) -> bool:
    return bool(((values >= 0) & (values < limit)).all())


def _require(what: str, holds: object) -> None:
    if not holds:
        raise ValueError(f"{what} is out of range in the stored Mentor")


def renumber(state: MentorState, old: Tree, new: Tree) -> None:
    """Follow added courses, which take the ids of any that a reset has made unpublished again."""
    arrays, order = arrays_of(state), np.argsort(new.paths)
    for courses in (arrays["shared.pool"]["course"], arrays["shared.rounds"]["course"]):
        moved = order.take(np.searchsorted(new.paths, old.paths[courses], sorter=order), mode="clip")
        state.shared.tally["evictions"] += (moved != courses).any()  # Slots no longer follow the ids.
        courses[:] = moved
