"""A file whose checksums are right and whose arrays are wrong is refused, or does no harm."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from ecosystem_kit import AGENTS, build, go_on
from mooc_agents import load
from mooc_bandit_env.storage.archive import read_archive, write_archive
from worlds import make, make_listed, play

WHOLE = (-(2**31), -2, -1, 0, 1, 2, 3, 7, 23, 61, 63, 1000, 2**30, 2**31 - 1, 2**62)
REAL = (np.nan, np.inf, -np.inf, -1e300, 1e300, -1e12, 1e12, -1.0, 0.0, 1e-300, 0.5, 2.0)


def saved(name, env, path, rounds=300):
    agent = build(name, env)
    play(env, agent, rounds)
    agent.save(path)
    return read_archive(path, "agent", 2)


def damaged(arrays, generator):
    """One array in another shape or type, or with some values of one field changed."""
    name = generator.choice(list(arrays))
    array, kind = arrays[name].copy(), generator.integers(12)
    if kind < 3:
        shapes = [array[:0], array[:-1], array[..., :1], np.concatenate([array, array])] if array.ndim else []
        return name, [*shapes, array[None], np.zeros(array.shape, "f2")][generator.integers(len(shapes) + 2)]
    values = array[generator.choice(array.dtype.names)] if array.dtype.names else array
    if values.size:
        with np.errstate(all="ignore"):
            value = np.array(generator.choice(REAL if values.dtype.kind == "f" else WHOLE)).astype(
                values.dtype
            )
        if kind == 3:
            value = values.flat[generator.integers(values.size)]
        # Fixed arrays are used from their start, so most damage goes there.
        place = generator.integers(min(values.size, generator.choice([2, 12, values.size])))
        values.flat[slice(None) if kind == 4 else place] = value
    return name, array


def fuzz(name, world, path, trials):
    """Returns the share of files refused. Any other must play."""
    env, generator, refused = world(horizon=400), np.random.default_rng(0), 0
    header, arrays = saved(name, env, path)
    for _ in range(trials):
        member, array = damaged(arrays, generator)
        np.savez(
            path, **{**arrays, member: array}, header=np.frombuffer(json.dumps(header).encode(), np.uint8)
        )
        try:
            agent = load(path, env)
        except ValueError as error:
            assert f"{path} is damaged" in str(error)
            refused += 1
            continue
        with np.errstate(all="ignore"):
            student = go_on(env, agent, env.reset(seed=0)[0], 40)[0]
            assert len(agent.recommend(student, 2)) == len(agent.recommend(student, 2, among=[0, 1])) == 2
    return refused / trials


@pytest.mark.parametrize("name", AGENTS)
def test_damaged_arrays_are_refused_or_harmless(name, tmp_path):
    assert (
        fuzz(name, lambda horizon: make(horizon=horizon, courses=40, growth=10), tmp_path / "agent.npz", 25)
        > 0.2
    )


@pytest.mark.slow
def test_no_damaged_array_leads_a_kernel_out_of_bounds(tmp_path):
    environ = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_BOUNDSCHECK": "1"}
    subprocess.run(
        [sys.executable, __file__, tmp_path / "agent.npz", "200", *AGENTS], check=True, env=environ
    )


def chain(nodes):
    """Every node below the one before."""
    nodes["children"] = 0
    nodes["children"][1:-1, 0] = np.arange(2, len(nodes))


def cycle(nodes):
    parent = np.flatnonzero(nodes["children"][:, 0])[-1]
    nodes["children"][parent, 0] = parent


def looping_fork(guides):
    guides["top"][0] = 0


@pytest.mark.parametrize(
    ("name", "member", "change", "message"),
    [
        ("rht", "nodes", chain, "depth of a node"),
        ("rht", "nodes", cycle, "link between nodes"),
        ("rht", "nodes", lambda nodes: nodes["children"][1:].fill(2**30), "link between nodes"),
        ("rht", "nodes", lambda nodes: nodes["count"][5:6].fill(0), "count of rewards"),
        ("rht", "n_slices", lambda slices: slices.fill(9), "n_slices"),
        ("hct", "nodes", lambda nodes: nodes["left"][2:3].fill(1), "link between nodes"),
        ("acr", "past", lambda past: past["finest_cluster"].fill(-1), "history"),
        ("acr", "has_courses", lambda flags: flags.fill(False), "has_courses"),
        ("zooming", "boxes", lambda boxes: boxes["left"][-1:].fill(1), "link between nodes"),
        ("advisor", "guides", looping_fork, "link between cells|guide of a cell"),
        ("advisor", "scouts", lambda scouts: scouts["depth"][:1].fill(40), "region of a scout"),
    ],
)
def test_each_kind_of_contradiction_is_named(name, member, change, message, tmp_path):
    env, path = make(horizon=400), tmp_path / "agent.npz"
    header, arrays = saved(name, env, path)
    change(arrays[member])
    write_archive(path, "agent", 1, header, arrays)
    with pytest.raises(ValueError, match=message):
        load(path, env)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("linucb", {"depth": 12, "n_slices": 1}),
        ("ucb1", {"depth": 16, "n_slices": 4}),
        ("sac", {"width": 4096}),
    ],
)
def test_a_small_file_cannot_ask_for_much_memory(name, settings, tmp_path):
    env, path = make(), tmp_path / "agent.npz"
    header, arrays = saved(name, env, path, rounds=1)
    write_archive(path, "agent", 1, header | {"settings": settings}, arrays)
    with pytest.raises(ValueError, match="bytes of arrays"):
        load(path, env)


def test_a_format_that_only_another_agent_has_reached_is_from_a_newer_release(tmp_path):
    env, path = make(), tmp_path / "agent.npz"
    header, arrays = saved("rht", env, path, rounds=1)
    del header["format_version"]
    write_archive(path, "agent", 2, header, arrays)
    with pytest.raises(ValueError, match="from a newer release; upgrade"):
        load(path, env)


if __name__ == "__main__":
    for each in sys.argv[3:]:
        print(each, f"{fuzz(each, make_listed, sys.argv[1], int(sys.argv[2])):.0%} refused", flush=True)
