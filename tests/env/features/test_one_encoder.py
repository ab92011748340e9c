"""One table gives an agent the same features, wherever the table is used."""

import numpy as np

from mooc_agents import Recommender
from mooc_agents.logs import LogRequest
from mooc_bandit_env import MOOCCourseEnv
from mooc_experiments.fitting import encode_log, fit_log, world_of
from mooc_experiments.replay import env_for, play
from recommender_kit import COURSES, Averages, log

STUDENTS = [
    {
        "user": 100 + n,
        "country": ["Peru", "Laos", "Peru", None][n % 4],
        "level": ["Easy", "Hard"][n % 2],
        "age": 20 + n,
    }
    for n in range(60)
]
EXPECTED = {(n % 2, n % 4 == 3, n % 4 == 1, n % 2 == 0, np.float32(n / 59)) for n in range(60)}
NAMES = ["level", "country", "age"]


class Watcher(Averages):
    def __init__(self, env, *, seed=None):
        super().__init__(env, seed=seed)
        self.courses, self.weights = env.unwrapped.catalog.features(range(6)), env.unwrapped.catalog.weights
        self.seen = set()

    def score(self, student, courses):
        self.seen.add(tuple(np.float32(student)))
        return super().score(student, courses)


def test_replay_shows_what_the_recommender_serves():
    recommender = Recommender(COURSES, STUDENTS, agent=Watcher)
    for student in STUDENTS:
        recommender.recommend(student)
    served = recommender.__getstate__().agent
    rows = encode_log(
        LogRequest(log(200), "user", "code", "clicked", None, STUDENTS, COURSES), as_served=True
    )
    replayed = Watcher(env := env_for(rows))
    play(replayed, env.unwrapped.catalog, rows, np.random.default_rng(0))
    assert served.seen == EXPECTED and len(replayed.seen) > 50 and replayed.seen <= EXPECTED
    assert (replayed.courses == served.courses).all() and (replayed.weights == served.weights).all()
    assert served.courses.shape == (6, 4)


def test_fitted_worlds_and_tables_of_outcomes_show_the_same():
    rows = encode_log(LogRequest(log(900), "user", "code", "clicked", None, STUDENTS))
    fit = fit_log(rows)
    assert set(map(tuple, world_of(rows, fit.knots, fit.weights).students)) == EXPECTED
    env = MOOCCourseEnv(
        students=[{name: each[name] for name in NAMES} for each in STUDENTS], outcomes=np.eye(60)
    )
    assert {tuple(env.reset(seed=0)[0]), *(tuple(env.step([0])[0]) for _ in range(60))} == EXPECTED
