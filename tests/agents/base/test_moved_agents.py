"""An agent that is moved to another table rates each student as it did at home, or refuses."""

import copy
import json

import gymnasium as gym
import numpy as np
import pytest

import mooc_agents
from mooc_agents.logs import LogRequest
from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.worlds import save_world
from mooc_experiments.fitting import encode_log, fit_log, world_of

RANDOM = np.random.default_rng(0)
AGE = RANDOM.integers(18, 61, 200)
TABLE = {
    "mark": np.linspace(0, 1, 200),  # It is observed as it is, and so tells which row a student is.
    "age": AGE,
    "income": np.exp(3 * RANDOM.normal(size=200)).round(2),
    "region": RANDOM.choice(["east", "north", "south"], 200),
    "level": RANDOM.choice(["beginner", "intermediate", "advanced"], 200),
}
OUTCOMES = {"day": 1.0 * (AGE < 40), "evening": 1.0 * (AGE >= 40)}
SOME = (AGE < 50) & (TABLE["region"] != "east") & (TABLE["level"] != "beginner")


def make(table=TABLE, outcomes=OUTCOMES, rows=slice(None)):
    students, outcomes = ({name: np.asarray(c)[rows] for name, c in t.items()} for t in (table, outcomes))
    return MOOCCourseEnv(students=students, outcomes=outcomes, horizon=200)


def other():
    return make({name.upper(): cells for name, cells in reversed(TABLE.items())}, rows=SOME)


def observations(env):
    """Each student's observation, by row of the table."""
    seen = [env.reset(seed=0)[0], *(env.step([0])[0] for _ in range(199))]
    mark = [name.lower() for name in env.student_features].index("mark")
    return {round(199 * float(student[mark])): student for student in seen}


def trained(kind, env):
    agent, student = kind(env, seed=0), env.reset(seed=0)[0]
    for _ in range(200):
        following, reward, *_ = env.step(action := agent.act(student))
        agent.update(student, action, reward)
        student = following
    return agent


def estimates(agent, students):
    return np.array([[rating for _, rating in sorted(agent.recommend(student, 2))] for student in students])


class Recorder(mooc_agents.ModelAgent):
    def score(self, student, courses):
        self.seen = student
        return np.zeros(len(courses))

    def learn(self, student, course, reward):
        self.seen = student


class Subclass(mooc_agents.LinTS):
    pass


def test_a_moved_agent_sees_each_student_as_it_did_at_home():
    home, away = observations(make()), observations(env := other())
    agent = Recorder(make()).attach(env)
    for row, student in away.items():
        agent.act(student)
        assert agent.seen == pytest.approx(home[row], abs=0.01)
        agent.update([student], [[0.0]], [1.0])
        assert agent.seen == pytest.approx(home[row], abs=0.01)


@pytest.mark.parametrize("kind", [mooc_agents.LinUCB, mooc_agents.KernelUCB, Subclass])
def test_load_and_attach_keep_what_was_learnt_through_further_moves(kind, tmp_path):
    home, away = observations(make()), observations(env := other())
    agent, path = trained(kind, make()), tmp_path / "agent.npz"
    expected = estimates(agent, [home[row] for row in away])
    agent.save(path)
    loaded = mooc_agents.load(path, env, cls=kind if kind is Subclass else None)
    for moved in (loaded, copy.deepcopy(loaded), agent.attach(env)):
        assert estimates(moved, away.values()) == pytest.approx(expected, abs=0.02)
    assert (agent.act(student := away[min(away)]) == loaded.act([student])[0]).all()
    loaded.save(path)
    back = mooc_agents.load(path, make(), cls=kind)
    assert (estimates(back, [home[row] for row in away]) == expected).all()


@pytest.mark.parametrize(
    ("table", "outcomes", "words"),
    [
        (
            {name.replace("age", "years"): c for name, c in TABLE.items()},
            OUTCOMES,
            "'age' is missing.*'years' is new",
        ),
        (
            TABLE | {"age": 12 * AGE},
            OUTCOMES,
            "'age' held numbers from 18 to 60, and now holds numbers from 216",
        ),
        (TABLE | {"age": AGE / 100}, OUTCOMES, "now holds numbers from 0 to 1"),
        (TABLE | {"region": np.resize(["north", "west"], 200)}, OUTCOMES, "'region=west' is new"),
        (TABLE | {"level": np.resize(["easy", "expert"], 200)}, OUTCOMES, "in 'level', 'expert' is new"),
        (TABLE, dict(reversed(OUTCOMES.items())), "'evening' is where 'day' was"),
        (TABLE, {"day": AGE < 9, "night": AGE > 9}, "'evening' is missing, and 'night' is new"),
    ],
)
def test_an_unsure_move_is_refused_with_the_difference(table, outcomes, words):
    agent, env = mooc_agents.LinTS(make()), make(table, outcomes)
    with pytest.raises(ValueError, match=words):
        agent.attach(env)


def test_vectors_and_arrays_are_translated_too():
    arguments = {"students": AGE[AGE < 50], "outcomes": AGE[AGE < 50] // 40}
    for mode in (None, "sync"):
        agent = Recorder(MOOCCourseEnv(students=AGE, outcomes=AGE // 40))
        agent.attach(gym.make_vec("mooc_bandit_env:MOOCCourse-v0", 2, mode, **arguments)).act([[0.0], [1.0]])
        assert agent.seen == pytest.approx([(49 - 18) / (60 - 18)])


def test_fitted_worlds_keep_their_encoding(tmp_path):
    envs = []
    for ages, regions in (([20, 40], ["north", "south"]), ([30, 40], ["south", "south"])):
        log = {
            "age": ages * 20,
            "region": regions * 20,
            "course": ["a", "b"] * 20,
            "mark": TABLE["mark"][:40],
        }
        log = encode_log(LogRequest(log, course="course", reward="mark", student_features="age,region"))
        fit = fit_log(log)
        save_world(world_of(log, fit.knots, fit.weights), tmp_path / "world.npz")
        envs.append(MOOCCourseEnv(world=tmp_path / "world.npz"))
    agent = Recorder(envs[0]).attach(envs[1])
    agent.act([0.0, 1.0])  # Aged 30, from the south.
    assert agent.seen.tolist() == [0.5, 0.0, 1.0]


@pytest.mark.parametrize("damage", [5, [{}], [{"name": "x", "values": [2, 1], "places": [0, 1]}] * 7])
def test_a_damaged_encoding_is_refused(damage, tmp_path):
    mooc_agents.LinTS(env := make()).save(path := tmp_path / "agent.npz")
    arrays = dict(np.load(path))
    header = json.loads(arrays["header"].tobytes()) | {"student_encoding": damage}
    np.savez(path, **arrays | {"header": np.frombuffer(json.dumps(header).encode(), np.uint8)})
    with pytest.raises(ValueError, match="is damaged"):
        mooc_agents.load(path, env)
