"""Checkpoints, runs and manifests whose checksums are right and whose contents are not."""

import json
import shutil
from pathlib import Path

import numpy as np

from mooc_agents import RHT
from mooc_bandit_env.storage import read_archive, write_archive
from mooc_experiments import load_results
from mooc_experiments.reports.summary import description, score_table, settings_tables
from mooc_experiments.running import Player
from mooc_experiments.running.checkpoint import Checkpoint
from worlds import make_listed

STORED = Path(__file__).parents[1] / "reports" / "stored_version_1" / "results"
ODD_VALUES = [None, -1, "../text", [], {}, [[1]], 1e300]


def spoilt(array, generator):
    """Arrays of another shape or type, then with an impossible value at a seeded place of each field."""
    yield from (np.atleast_1d(array)[:0], np.stack([array, array]), np.zeros(array.shape, "S3"))
    for field in array.dtype.names or [None]:
        for value in (-(2**30), 2**30):
            changed = array.copy()
            part = changed[field] if field else changed
            if part.size:
                part.flat[generator.integers(part.size)] = value
                yield changed


def test_a_spoilt_checkpoint_is_refused_or_plays_to_the_end(tmp_path):
    env = make_listed(horizon=100)

    def new_player():
        return Player(env, RHT(env, seed=0), seed=0, marks=np.array([100]), delay=20)

    player, path, remarks = new_player(), tmp_path / "checkpoint.npz", []
    player.advance(50)
    Checkpoint(path, "key", 0, print).save_if_due(player)
    header, arrays = read_archive(path, "checkpoint", 1)
    for name in ("sums", "students", "feedback", "seconds", "curve.regret"):
        for array in spoilt(arrays[name], np.random.default_rng(0)):
            write_archive(path, "checkpoint", 1, header, {**arrays, name: array})
            player = Checkpoint(path, "key", 60, remarks.append).resumed(new_player)
            assert player.round == (0 if "damaged" in remarks[-1] else 50)
            assert name not in ("students", "feedback") or player.round == 0
            player.advance(100)


def test_a_spoilt_run_counts_as_damaged_or_is_summed_up(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "results")
    path, damaged = min(folder.glob("runs/*.npz")), 0
    header, arrays = read_archive(path, "run", 1)
    changes = [
        ({}, {name: array}) for name in arrays for array in spoilt(arrays[name], np.random.default_rng(0))
    ]
    changes += [
        ({key: value}, {}) for key in ("settings", "seeds", "titles", "curves") for value in ODD_VALUES
    ]
    for in_header, in_arrays in changes:
        write_archive(path, "run", 1, header | in_header, arrays | in_arrays)
        results = load_results(folder)
        lost = (results.failures["status"] == "damaged").sum()
        assert len(results.summary) == 3 - lost
        damaged += lost
    assert damaged > len(changes) / 2


def places(value, path=()):
    members = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    for key, member in members:
        yield (*path, key)
        yield from places(member, (*path, key))


def test_a_spoilt_manifest_is_refused_or_is_summed_up(tmp_path):
    folder = shutil.copytree(STORED, tmp_path / "results")
    path, generator, refused = folder / "runs" / "manifest.json", np.random.default_rng(0), 0
    text = path.read_text()
    for *parents, key in places(json.loads(text)):
        manifest = part = json.loads(text)
        for parent in parents:
            part = part[parent]
        part[key] = ODD_VALUES[generator.integers(len(ODD_VALUES))]
        path.write_text(json.dumps(manifest))
        try:
            results = load_results(folder)
        except ValueError as error:
            assert str(folder) in str(error)
            refused += 1
            continue
        for scenario in results.study.scenarios:
            assert description(results, scenario) and settings_tables(results, scenario)
            assert len(score_table(results, scenario).rows) <= len(scenario.agents)
    assert refused > 20
