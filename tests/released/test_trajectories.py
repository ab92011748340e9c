"""What commit f8051a6 played, bit for bit. Only a corrected fault may change a digest."""

import hashlib
import json
import pkgutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from mooc_agents.registry import BUILT_IN
from worlds import make, make_listed, play

RELEASED = json.loads(Path(__file__).with_name("trajectories.json").read_text())


def digest(*parts):
    return hashlib.sha256(b"".join(np.asarray(part, np.float64).tobytes() for part in parts)).hexdigest()[:32]


def random_play(env):
    """Students, rewards and infos of 300 steps, which cross the end of an episode in a vector environment."""
    generator, space = np.random.default_rng(0), env.action_space
    seen = [env.reset(seed=1)[0]]
    for _ in range(300):
        if isinstance(space, gym.spaces.Box):
            action = generator.uniform(-1, 1, space.shape).astype(np.float32)
        else:
            action = generator.integers(32, size=space.shape)
        *outcome, info = env.step(action)
        seen += [*outcome, *(info[key] for key in sorted(info))]
    return digest(*seen)


def one_copy(name):
    return random_play(gym.make(f"mooc_bandit_env:{name}", horizon=300, world_seed=3))


def many_copies(name):
    return random_play(gym.make_vec(f"mooc_bandit_env:{name}", 20, horizon=200, world_seed=3))


def real_catalogue(folder, file, arguments):
    env = make(catalog=folder / file, horizon=300, **arguments)
    played, catalog = random_play(env), env.unwrapped.catalog
    return [played, digest(catalog.features(np.arange(catalog.size)))]


def agent_play(home, settings, world):
    env = make_listed(horizon=2000, noise="stars") if world == "listed" else make(horizon=2000)
    infos = play(env, pkgutil.resolve_name(home)(env, seed=5, **settings), 2000, seed=2)
    return digest([[info["course"], info["reward"], info["regret"]] for info in infos])


@pytest.mark.parametrize("name", RELEASED["ids"])
def test_an_id_plays_as_released(name):
    assert [one_copy(name), many_copies(name)] == RELEASED["ids"][name]


@pytest.mark.parametrize("file", RELEASED["catalogues"])
def test_a_real_catalogue_plays_as_released(file, real_data):
    case = RELEASED["catalogues"][file]
    assert real_catalogue(real_data, file, case["arguments"]) == case["digests"]


@pytest.mark.parametrize("world", ["generated", "listed"])
@pytest.mark.parametrize("name", RELEASED["agents"])
def test_an_agent_plays_as_released(name, world):
    case = RELEASED["agents"][name]
    assert agent_play(BUILT_IN[name], case["settings"], world) == case[world]
