"""``ModelAgent`` and ``RegressorAgent``, used as a researcher would, and the parts beneath them."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from mooc_agents import LinTS, ModelAgent, Random, RegressorAgent, check_agent, load
from mooc_agents.models import fit_scaling
from mooc_agents.models.candidates import Candidates
from mooc_bandit_env import MOOCCourseEnv
from worlds import make, make_labelled, make_listed, make_log, play

STUDENT = np.full(4, 0.3, np.float32)


class Products(ModelAgent):
    """Thompson sampling on a ridge regression of products of features."""

    def __init__(self, env, *, seed=None):
        super().__init__(env, seed=seed)
        terms = (env.observation_space.shape[0] + 1) * (len(self.catalog.weights) + 1)
        self.inverse, self.sums = np.eye(terms), np.zeros(terms)

    def terms(self, student, courses):
        features = np.c_[np.ones(len(courses)), 2 * self.catalog.features(courses) - 1]
        return np.kron(features, np.r_[1, 2 * student - 1])

    def score(self, student, courses):
        return (
            self.terms(student, courses) @ self.inverse @ (self.sums + self.rng.normal(0, 1, len(self.sums)))
        )

    def learn(self, student, course, reward):
        [row] = self.terms(student, [course])
        gain = self.inverse @ row
        self.inverse -= np.outer(gain, gain) / (1 + row @ gain)
        self.sums += reward * row


def scoring_by(function, env, **settings):
    members = {"score": lambda self, student, courses: function(courses), "learn": lambda *_: None}
    return type("Mine", (ModelAgent,), members)(env, seed=0, **settings)


def score(env, agent, rounds):
    ours, chance = (
        sum(i["regret"] for i in play(env, each, rounds)) for each in (agent, Random(env, seed=0))
    )
    return 1 - ours / chance


def test_a_ridge_model_passes_the_checks_and_scores_well_on_the_bilinear_world():
    check_agent(Products)
    env = gym.make("MOOCCourseBilinear-v0", horizon=4000)
    assert score(env, Products(env, seed=0), 4000) >= 0.7


def test_a_small_catalogue_is_scored_whole_and_a_large_one_is_searched():
    small, lists = make(courses=200, growth=1), []
    agent = scoring_by(lambda courses: lists.append(courses.tolist()) or -abs(courses - 123), small)
    assert (small.unwrapped.catalog.resolve(agent.act(STUDENT)), lists) == (123, [list(range(200))])
    catalog = (large := make(courses=500_000_000, growth=1)).unwrapped.catalog
    agent = scoring_by(lambda courses: catalog.features(courses).sum(axis=1), large, candidates=32)
    found = catalog.features(catalog.resolve(agent.act([STUDENT] * 3200)[-1])).sum()
    assert found > catalog.features(np.arange(100 * 32)).sum(axis=1).max()  # As many courses, unsearched.


def test_a_copy_keeps_the_model_and_asking_changes_nothing():
    env = make_listed(horizon=200)
    agent = Products(env, seed=0)
    play(env, agent, 50)
    pairs = [copy.deepcopy((env, agent)), pickle.loads(pickle.dumps((env, agent)))]
    assert agent.recommend(STUDENT, 5) == agent.recommend(STUDENT, 5)
    assert [play(*pair, 50, seed=1) for pair in pairs] == [play(env, agent, 50, seed=1)] * 2
    assert agent.nbytes > agent.inverse.nbytes


def test_saving_a_model_that_it_cannot_see_is_refused(tmp_path):
    with pytest.raises(ValueError, match="pickle it"):
        Products(make()).save(tmp_path / "agent")
    assert not list(tmp_path.iterdir())


def test_a_forgotten_constructor_and_a_clash_of_names_are_explained():
    with pytest.raises(AttributeError, match=r"Mine.__init__ must first call super\(\).__init__"):
        type("Mine", (ModelAgent,), {"__init__": lambda self, env: None})(make()).act(STUDENT)
    with pytest.raises(TypeError, match=r"rename Mine\._learn"):
        type("Mine", (ModelAgent,), {"_learn": print})


def test_a_subclass_may_set_the_catalogue_and_the_generator_itself():
    agent = LinTS(make())
    agent.catalog, agent.rng = "mine", "too"
    assert (agent.catalog, agent.rng, agent.act(STUDENT).shape) == ("mine", "too", (10,))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda courses: None, "a number for each of the 9 courses"),
        (lambda courses: 0.5, "a number for each"),
        (lambda courses: courses[1:], "a number for each"),
        (lambda courses: np.where(courses == 4, np.nan, 0), "course 4 as NaN"),
        (lambda courses: courses.sort(), "read-only"),
    ],
)
def test_a_bad_score_is_named(function, message):
    agent = scoring_by(function, make(courses=9, growth=1))
    for method in (agent.act, agent.recommend):
        with pytest.raises(ValueError, match=message):
            method(STUDENT)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("value", [0.0, np.inf, -np.inf])
def test_equal_scores_are_told_apart_by_each_courses_own_rewards(value):
    env = make(students=np.zeros((1, 4)), outcomes=[[0.1, 0.2, 0.9, 0.1]])
    agent = scoring_by(lambda courses: [value] * len(courses), env)
    courses = [info["course"] for info in play(env, agent, 200)]
    assert courses[100:].count(2) > 90 and agent.recommend(STUDENT)[0].course == 2


def test_winners_stay_among_the_candidates_until_a_reset_takes_them_away():
    env = make(courses=1000, growth=1000, horizon=100)
    catalog, candidates, generator = env.unwrapped.catalog, Candidates(16), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(99):
        env.step(catalog.action(0))
    allowed, seen = np.arange(5000, 5100), set()
    candidates.note_winner(winner := candidates.propose(catalog, allowed, generator)[-1])
    for among in [None, allowed] * 100:
        courses = candidates.propose(catalog, among, generator)
        assert winner in courses and len(courses) <= 16
        assert among is None or np.isin(courses, among).all()
        seen.update(courses.tolist())
    assert len(seen) > 150
    env.reset(seed=0)
    assert candidates.propose(catalog, None, generator).max() < 1000


def test_scaling_standardises_and_keeps_the_principal_axes():
    generator = np.random.default_rng(0)
    students = (0.5 + generator.uniform(-1, 1, (2000, 2)) @ generator.uniform(-0.2, 0.2, (2, 30))).astype(
        "f4"
    )
    standard = (students - students.mean(axis=0)) / students.std(axis=0) / 30**0.5
    whole, reduced = fit_scaling(students, 30)(students), fit_scaling(students, 2)(students)
    assert whole == pytest.approx(standard, abs=0.03)
    assert reduced[:50] @ reduced[:50].T == pytest.approx(whole[:50] @ whole[:50].T, abs=1e-3)


@pytest.mark.parametrize("world", [lambda: make(courses=5, growth=1), lambda: make_labelled(features=4)])
def test_a_regressor_agent_expects_what_the_regressor_fitted_by_hand_does(world):
    env = world()
    agent, catalog = RegressorAgent(env, regressor=Ridge()), env.unwrapped.catalog
    students, actions, rewards, courses = make_log(env, 96)  # The fourth fit is at this round.
    agent.update(students, actions, rewards)
    for course, estimate in agent.recommend(STUDENT, 9):
        if catalog.feature_names:
            model = Ridge().fit(np.c_[students, catalog.features(courses)], rewards)
            [expected] = model.predict([np.r_[STUDENT, catalog.features(course)]])
        else:
            [expected] = (
                Ridge().fit(students[courses == course], rewards[courses == course]).predict([STUDENT])
            )
        assert estimate == pytest.approx(expected, abs=1e-5)


def test_it_explores_with_the_chances_of_squarecb():
    env = make(students=np.zeros((1, 4)), outcomes=[[0.2, 0.5, 0.8]])
    agent, catalog = RegressorAgent(env, regressor=Ridge(), seed=0, greed=1.0), env.unwrapped.catalog
    play(env, agent, 99)
    means = np.array([value for _, value in sorted(agent.recommend(STUDENT, 3))])
    chances = 1 / (3 + np.sqrt(3 * 100) * (means[2] - means[:2]))
    shares = np.bincount(catalog.resolve(agent.act([STUDENT] * 4000))) / 4000
    assert shares[:2] == pytest.approx(chances, abs=0.015)


def test_a_regressor_agent_passes_the_checks():
    check_agent(RegressorAgent, regressor=Ridge())


def test_a_saved_regressor_agent_is_fitted_again_and_goes_on_exactly(tmp_path):
    forest, path = make_pipeline(ExtraTreesRegressor(2)), tmp_path / "agent"
    env, other = make_listed(horizon=200), make_listed(horizon=200)
    agent = RegressorAgent(env, regressor=forest, seed=0)
    play(env, agent, 60)
    agent.save(path)
    with pytest.raises(ValueError, match="regressor="):
        load(path, other)
    assert play(other, load(path, other, regressor=forest), 40, seed=1) == play(env, agent, 40, seed=1)
    with pytest.warns(UserWarning, match="does not predict as it did"):
        load(path, other, regressor=Ridge())
    assert forest[0].random_state is None and not hasattr(forest[0], "estimators_")


def test_a_subclass_that_makes_its_own_regressor_is_loaded_by_its_class(tmp_path):
    class Mine(RegressorAgent):
        def __init__(self, env, **settings):
            super().__init__(env, regressor=Ridge(), **settings)

    class Closed(Mine):
        def __init__(self, env):
            super().__init__(env)

    env, path = make(), tmp_path / "agent"
    play(env, agent := Mine(env), 30)
    agent.save(path)
    assert load(path, env, cls=Mine).recommend(STUDENT) == agent.recommend(STUDENT)
    with pytest.raises(ValueError, match="Mine makes its own regressor"):
        load(path, env, cls=Mine, regressor=Ridge())
    with pytest.raises(ValueError, match=r"call Closed\(env, \*\*settings\)"):
        load(path, env, cls=Closed)


def test_a_regressor_may_change_its_rows_in_place():
    env, played = make_labelled(), []
    for copies in (True, False):
        regressor = make_pipeline(StandardScaler(copy=copies), Ridge())
        played.append(play(env, RegressorAgent(env, regressor=regressor, seed=0), 80))
    assert played[0] == played[1]


@pytest.mark.parametrize(("regressor", "message"), [(Ridge, r"give Ridge\(\)"), ("ridge", "fit and predict")])
def test_what_is_no_regressor_is_refused(regressor, message):
    with pytest.raises(ValueError, match=message):
        RegressorAgent(make(), regressor=regressor)


@pytest.mark.slow
def test_a_small_forest_learns_mushroom(real_data):
    env = make(dataset="mushroom", horizon=4000)
    assert score(env, RegressorAgent(env, regressor=ExtraTreesRegressor(10), seed=0), 4000) >= 0.8


def test_a_classifier_gives_its_probabilities_or_is_refused():
    generator = np.random.default_rng(0)
    env = MOOCCourseEnv(students=generator.random((9, 1)), outcomes=np.zeros((9, 2)))
    agent, courses = RegressorAgent(env, regressor=LogisticRegression(), seed=0), np.arange(2000) % 2
    rewards = np.where(courses, 0.3, generator.random(2000) < 0.1)
    agent.update(generator.random((2000, 1)), env.catalog.action(courses), rewards)
    assert dict(agent.recommend([0.5], 2)) == pytest.approx({0: 0.1, 1: 0.3}, abs=0.04)
    with pytest.raises(ValueError, match="classifier without predict_proba"):
        RegressorAgent(env, regressor=RidgeClassifier())


class Perfect(ModelAgent):
    """A diagnostic that reads f, to show what the search alone costs."""

    def __init__(self, env, **settings):
        super().__init__(env, seed=0, **settings)
        self.env, self.scored = env.unwrapped, set()

    def score(self, student, courses):
        self.scored.update(courses.tolist())
        assert len(courses) <= self.settings.candidates
        return self.env.expected_reward(student, courses)

    def learn(self, student, course, reward):
        pass


def test_the_search_does_not_cap_a_perfect_model():
    env = make(scenario="frontier", horizon=400)
    agents = Random(env, seed=0), Perfect(env, climb=False), Perfect(env)
    by_chance, plain, climbing = (sum(info["regret"] for info in play(env, agent, 400)) for agent in agents)
    assert climbing < 0.05 * by_chance < plain
    student = np.full(4, 0.3)
    best = env.unwrapped.expected_reward(student, env.unwrapped.best_course(student))
    assert agents[2].recommend(student)[0].estimate == pytest.approx(best, abs=0.02)


@pytest.mark.parametrize("candidates", [2, 16])
def test_a_climb_scores_only_allowed_courses(candidates):
    env = make(courses=5000, growth=1)
    agent, allowed = Perfect(env, candidates=candidates), np.arange(0, 5000, 3)
    for student in np.random.default_rng(0).random((20, 4)):
        agent.act(student, among=allowed)
    assert agent.scored <= set(allowed.tolist())
