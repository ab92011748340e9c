"""Mentor's state as named arrays, and back. Kernels check no index, so a file's are checked here."""

from typing import Any

import numpy as np

from mooc_agents.base import MAX_ROUNDS, require, stored, within
from mooc_agents.mentor import pool
from mooc_agents.mentor.state import MentorState, Model
from mooc_bandit_env.catalog import Tree, capacity_of
from mooc_bandit_env.compiled import Ints
from mooc_bandit_env.storage import Arrays

_LARGEST = 1e6
_NOT_STORED = {
    *("advisor", "settings", "amplitudes", "factors", "ledger"),  # These follow from others,
    *("standardised", "terms", "whitened", "gain", "products", "coefficients", "outputs", "inputs"),
    *("links", "work", "point", "newcomers"),  # and these are working space.
}
_PER_SLOT = ("pool.courses", "pool.records", "course_terms", "linear.biases", "linear.slope")
_PER_LOCAL, _PER_ROUND = ("processes", "ensembles"), ("memory.rounds", "memory.students")
"""These begin the names of the model's arrays that have a row for each slot, local model and round."""


def _flattened(parts: Any, prefix: str = "") -> Arrays:
    arrays: Arrays = {}
    for name, part in parts._asdict().items():
        if name in _NOT_STORED:
            continue
        if isinstance(part, tuple):
            arrays |= _flattened(part, f"{prefix}{name}.")
        elif isinstance(part, np.ndarray):
            arrays[prefix + name] = part
    return arrays


def arrays_of(state: MentorState) -> Arrays:
    """Return views of the parts that are in use, without Advisor's."""
    model, arrays = state.model, _flattened(state)
    counts, centres = model.pool.counts[0], model.processes.counts.max(initial=0)
    arrays["model.processes.whitening"] = model.processes.whitening[:, :centres, :centres]
    in_use = {_PER_SLOT: counts["used"], _PER_LOCAL: counts["local"], _PER_ROUND: model.memory.added[0]}
    for names, used in in_use.items():
        chosen = [name for name in arrays if name.removeprefix("model.").startswith(names)]
        arrays |= {name: arrays[name][:used] for name in chosen}
    return arrays


def filled(state: MentorState, arrays: Arrays, tree: Tree) -> MentorState:
    """Return a new state of the same problem and settings, with the stored arrays written into it."""
    model = state.model
    # The counts come first, since the shapes of the other arrays depend on them.
    for names in (("model.pool.counts", "model.memory.added"), ("model.processes.counts",), ("",)):
        for name, array in arrays_of(state).items():
            if name.startswith(names):
                array[...] = stored(arrays, name, array.dtype, array.shape)

    tally, counts, rounds = state.tally[0], model.pool.counts[0], model.memory.added[0]
    slots, past, cycles = model.pool.records[: counts["used"]], model.memory.rounds, model.ensembles.cycles
    room, least_used = max(len(model.processes.counts), len(cycles)), min(counts["offered"] + rounds, 1)
    require("tally", tally["key"] >= 0, within(tally["choices"], 0, 2**62))
    # A migration adds up to as many imagined rounds as there were real ones.
    require("count of rounds", within(tally["rounds"], 0, MAX_ROUNDS), within(rounds, 0, 2 * tally["rounds"]))
    require("player", within(state.pending["player"], 0, len(state.players) - 1))
    require("pool", counts["offered"] >= 0, within(counts["used"], least_used, len(model.pool.courses)))
    require("slot", within(slots["newest"], -1, rounds - 1), slots["rewards"] >= 0)
    require("local model", 0 <= counts["local"] <= room, within(slots["local"], -1, counts["local"] - 1))
    require("course", within(np.r_[model.pool.courses, past["course"]], 0, capacity_of(tree) - 1))
    require("round", within(past["slot"], 0, len(model.pool.courses) - 1), past["previous"] < max(rounds, 1))
    require("student", within(model.memory.students, 0, 1))
    require("Gaussian process", within(model.processes.counts, 0, model.processes.weights.shape[1]))
    require("tree", within(model.ensembles.nodes["feature"], 0, len(model.student.scales) - 1))
    require("cycle", within(cycles["next_tree"], 0, model.ensembles.nodes.shape[1] - 1), cycles["due"] <= 1)
    _check_numbers(model)

    courses = stored(arrays, "ledger.courses", np.int64, (None,))
    entries = stored(arrays, "ledger.entries", np.float32, (len(courses), 4))
    require("ledger", within(courses, 0, capacity_of(tree) - 1), entries[:, [0, 1, 3]] >= 0)
    ledgered = pool.with_ledger(model.pool, courses.max(initial=-1) + 1, courses, entries)
    return state._replace(model=model._replace(pool=ledgered))


def _check_numbers(model: Model) -> None:
    """Refuse numbers that would make every later prediction NaN."""
    summary, linear, layers = model.summary[0], model.linear, model.network[:3]
    variances = np.r_[summary["squared_error"], linear.own_prior.item(), linear.shared_prior]
    require("variance", variances > 0, variances < _LARGEST, within(summary["softness"], 0, 1))
    require("count", summary["plays"] >= 0, *(layer.squares >= 0 for layer in layers))
    require(
        "calibration",
        model.calibration["weight"] >= 0,
        model.calibration["weight"].any() == model.memory.added.any(),
    )
    limits = np.r_[
        model.student.scales["limit"], model.course.scales["limit"], model.ensembles.cycles["base"]
    ]
    require("scale", within(limits, -_LARGEST, _LARGEST))


def renumber(state: MentorState, in_ledger: Ints, old: Tree, new: Tree) -> None:
    """Follow added courses, which take the ids of any that a reset has made unpublished again."""
    arrays, order = arrays_of(state), np.argsort(new.paths)
    for courses in (arrays["model.pool.courses"], arrays["model.memory.rounds"]["course"], in_ledger):
        moved = order.take(np.searchsorted(new.paths, old.paths[courses], sorter=order), mode="clip")
        if (moved != courses).any():  # Their old ids now belong to courses that have had no slot.
            state.model.pool.counts["offered"] = 0
        courses[:] = moved
