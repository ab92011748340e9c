"""Every argument, in every kind of world, either changes the environment or is refused."""

import inspect
from contextlib import suppress

import numpy as np
import pytest

from mooc_agents.logs import LogRequest
from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.worlds import save_world
from mooc_bandit_env.worlds.scenarios import SCENARIOS
from mooc_experiments.fitting import encode_log, fit_log, world_of

RANDOM = np.random.default_rng(0)
CATALOG = {
    "title": list("abcd"),
    "other": list("wxyz"),
    "hours": [3, 1, 4, 9],
    "stars": [2.5, 4.5, 1, 3],
    "site": ["p", "q", "q", "p"],
    "year": [2003, 2001, 2004, 2002],
}
SHARES = RANDOM.random((40, 4))
STUDENTS = {"age": RANDOM.integers(18, 60, 40), "hours": RANDOM.random(40), "seat": RANDOM.permutation(40)}
OUTCOMES = dict(zip("dcba", SHARES.T, strict=True))


def own_reward(student, course):
    return float(student[0] * (1 - course[0]))


WORLDS = {
    **{name: {"scenario": name} for name in SCENARIOS},
    "catalogue": {"catalog": CATALOG},
    "embeddings": {"catalog": RANDOM.random((4, 6))},
    "own reward": {"reward": own_reward, "courses": 4, "growth": 1},
    "own reward and catalogue": {"reward": own_reward, "catalog": CATALOG},
    "own students": {"students": lambda generator: generator.random(4)},
    "arrays": {"students": SHARES, "outcomes": SHARES},
    "labels": {"students": STUDENTS, "outcomes": np.resize(list("abcd"), 40)},
    "one table": {"students": STUDENTS | OUTCOMES, "outcomes": "a,b,c,d"},
    "tables": {"students": STUDENTS, "outcomes": OUTCOMES},
    "tables and catalogue": {"students": STUDENTS, "outcomes": OUTCOMES, "catalog": CATALOG},
    "arrays and embeddings": {"students": SHARES, "outcomes": SHARES, "catalog": RANDOM.random((4, 6))},
    "fitted": {"world": "world.npz"},
    "data set": {"dataset": "phoneme"},
    "data set with features": {"dataset": "mooccube"},
}
VALUES = {
    "horizon": [7],
    "context_dim": [7],
    "course_dim": [3],
    "courses": [9],
    "growth": [3],
    "noise": ["uniform", "bernoulli", "stars", "none"],
    "noise_width": [0.01, 0.3],
    "alpha": [0.5],
    "world_seed": [5],
    "scenario": ["rugged", "skewed"],
    "catalog": [{"title": list("dcba"), "x": [1, 2, 3, 4]}],
    "features": ["hours"],
    "weights": ["equal"],
    "launch": ["year"],
    "quality": ["hours"],
    "platform": ["site"],
    "title": ["other"],
    "spare_features": [1],
    "columns": [{"hours": "reversed"}, {"a": "reversed"}, {"a": "rank"}, {"hours": "skip"}],
    "read": [{"missing": "9,20,21,22,23,24,25"}, {"encoding": "ascii"}],
    "world": ["other.npz"],
    "reward": [lambda student, course: 0.25],
    "students": [lambda generator: np.full(4, 0.5), SHARES[::-1]],
    "outcomes": [SHARES[::-1]],
    "student_id": ["seat"],
    "course_id": ["other", False],
    "dataset": ["wine"],
    "part": ["tuning"],
    "oracle": [lambda student, catalog: 0],
    "render_mode": ["ansi"],
}


def behaviour(arguments):
    """All that a user can see of an environment, its notes aside."""
    env = MOOCCourseEnv(**{"horizon": 12} | arguments)
    seen, catalog = [env.reset(seed=0)[0].tolist(), env.horizon, env.render_mode], env.catalog
    for turn in range(12):
        course = turn % catalog.size
        student, reward, _, _, info = env.step(catalog.action(course))
        seen += [student.tolist(), reward, info, catalog.title(course), catalog.features(course).tolist()]
    return [*seen, catalog.weights.tolist(), catalog.unit_names]


def holds_anyway(name, value, env, world):
    """Whether an argument that changed nothing only asks for what is so, or is answered by a note."""
    if name == "noise":
        usual = MOOCCourseEnv(**world).noise  # Outcomes of 0 and 1 pass or fail, and also have no noise.
        return value == usual or (value, usual, env.rewards_are) == ("none", "bernoulli", "observed")
    is_noted = any(note.startswith(name) for note in env.catalog.notes)
    is_so = name == "weights" and len(set(env.catalog.weights)) == 1
    is_in_order = value is False and "in order" in env.catalog.notes[-1]
    return is_noted or is_so or is_in_order or (name, value) == ("scenario", world.get("scenario"))


def test_every_argument_is_tried():
    assert set(VALUES) == set(inspect.signature(MOOCCourseEnv).parameters) - {"config", "unknown"}


@pytest.fixture(scope="module")
def fitted_worlds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    for name, rewards in (("world.npz", SHARES[:, 0]), ("other.npz", SHARES[:, 1])):
        table = {"x": SHARES[:, 2], "course": np.resize(list("abcd"), 40), "mark": rewards}
        fit = fit_log(log := encode_log(LogRequest(table, course="course", reward="mark")))
        save_world(world_of(log, fit.knots, fit.weights), folder / name)
    return folder


@pytest.mark.parametrize("kind", WORLDS)
def test_an_argument_is_used_or_refused(kind, request, fitted_worlds, monkeypatch):
    world = WORLDS[kind]
    if "dataset" in world:
        monkeypatch.setenv("MOOC_BANDIT_DATA", str(request.getfixturevalue("real_data")))
    monkeypatch.chdir(fitted_worlds)
    plain, ignored = behaviour(world), []
    for name, value in ((name, value) for name, values in VALUES.items() for value in values):
        with suppress(ValueError):
            arguments = world | {name: value}
            if behaviour(arguments) == plain and not holds_anyway(
                name, value, MOOCCourseEnv(**arguments), world
            ):
                ignored.append((name, value))
    assert not ignored, ignored
