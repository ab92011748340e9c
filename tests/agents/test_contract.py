"""What every agent of the registry must do: seeds, saving, feedback, batches, limits, growth, bad input."""

import copy
import functools
import pickle

import gymnasium as gym
import numpy as np
import pytest

from ecosystem_kit import AGENTS, FROM_SB3, agent_class, build, documented_loop, go_on
from mooc_agents import FrozenCatalogWarning, load
from worlds import make, make_labelled, make_listed, make_log, play

STUDENT = np.full(4, 0.3, np.float32)
GROWING = {"horizon": 40, "courses": 8, "growth": 100}
WORLDS = {
    "generated": functools.partial(make, courses=8, growth=100),
    "listed": make_listed,
    "featureless": functools.partial(make_labelled, features=4),
}
ESTIMATORS = [name for name in AGENTS if name not in ("random", *FROM_SB3)]
"""The agents that estimate each course's reward. The others have a policy over points, or learn nothing."""
WITH_CANDIDATES = ["lints", "neurallinear", "vowpalwabbit", "kernelucb", "boostedtrees"]


@pytest.fixture(params=AGENTS)
def name(request):
    return request.param


@pytest.fixture(params=WORLDS)
def world(request):
    return WORLDS[request.param]


def state_of(agent):
    learnt = agent._learnt() if hasattr(agent, "kernel_state") else agent.snapshot_state()
    return agent.rounds, {name: array.tobytes() for name, array in learnt.items()}


def read_only(value):
    """As joblib, Dask and Ray hand things over: arrays that cannot be written, and that share nothing."""
    buffers = []
    data = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return pickle.loads(data, buffers=[bytes(buffer) for buffer in buffers])


def courses_of(infos):
    return np.array([info["course"] for info in infos])


# Seeds, copies and files


def test_the_seed_alone_decides_its_choices(name):
    played = []
    for seed, global_seed in [(0, 0), (0, 1), (1, 0)]:
        np.random.seed(global_seed)
        env = make(horizon=60)
        played.append(courses_of(play(env, build(name, env, seed), 60)).tolist())
    assert played[0] == played[1] != played[2]


@pytest.mark.parametrize("name", ["linucb", *WITH_CANDIDATES])
def test_per_course_plays_a_small_table_as_if_its_courses_had_no_features(name, tmp_path):
    students, features = (np.random.default_rng(0).random(shape) for shape in [(200, 4), (4, 2)])
    table = {"students": students, "outcomes": students.argmax(axis=1), "horizon": 200}

    def played(most, **world):
        env = gym.make("MOOCCourse-v0", **world)
        agent = agent_class(name)(env, seed=0, per_course=most)
        courses = courses_of(play(env, agent, 60)).tolist()
        agent.save(tmp_path / f"{most}")
        assert state_of(load(tmp_path / f"{most}", env)) == state_of(agent)
        return courses

    assert played(0, **table) == played(4, catalog=features, **table) != played(3, catalog=features, **table)
    with pytest.raises(ValueError):  # Courses can be added to this catalogue, so its features are used.
        load(tmp_path / "4", gym.make("MOOCCourse-v0", catalog=features))
    assert played(4, catalog=features) == played(0, catalog=features)


@pytest.mark.filterwarnings("error::mooc_agents.FrozenCatalogWarning")
def test_every_copy_goes_on_exactly_like_the_original(name, world, tmp_path):
    env = world(horizon=200)
    agent = build(name, env)
    student = go_on(env, agent, env.reset(seed=0)[0], 120)[0]
    unanswered = agent.act(student)
    agent.save(tmp_path / "agent")
    pairs = [copy.deepcopy((agent, env)), read_only((env, agent))[::-1]]
    for alone in (read_only(agent), copy.copy(agent)):
        pairs.append((alone.attach(twin := copy.deepcopy(env)), twin))
    pairs.append((load(tmp_path / "agent", twin := copy.deepcopy(env)), twin))
    traces = []
    for each, its_env in [(agent, env), *pairs]:
        each.update(student, unanswered, 0.5)
        traces.append((go_on(its_env, each, student, 40)[1], each.rounds, each.settings))
    assert all(trace == traces[0] for trace in traces[1:])


@pytest.mark.parametrize("rounds", [0, 1, 70])
def test_saved_after_a_reset_it_goes_on_in_a_fresh_environment(name, world, rounds, tmp_path):
    env, fresh = world(horizon=70), world(horizon=70)
    agent = build(name, env)
    play(env, agent, rounds)
    student = env.reset(seed=2)[0]
    agent.save(tmp_path / "agent")
    loaded = load(tmp_path / "agent", fresh)
    assert (type(loaded), loaded.settings, loaded.rounds) == (type(agent), agent.settings, rounds)
    assert go_on(fresh, loaded, fresh.reset(seed=2)[0], 20)[1] == go_on(env, agent, student, 20)[1]


# Late and logged rewards, and batches


@pytest.mark.parametrize("name", [name for name in AGENTS if name != "random"])
def test_late_shuffled_rewards_teach_it_the_course_that_pays(name):
    rounds = 3000 if AGENTS[name].has_kernels else 600
    env = make(courses=8, growth=1, context_dim=1, course_dim=2, horizon=rounds)
    catalog, generator = env.unwrapped.catalog, np.random.default_rng(0)
    paying = int(catalog.features(np.arange(8)).sum(axis=1).argmax())
    agent, pool = build(name, env), []
    for student in generator.random((rounds, 1)):
        action = agent.act(student)
        pool.append((student, action, 0.9 if catalog.resolve(action) == paying else 0.1))
        if len(pool) > 30:
            agent.update(*pool.pop(generator.integers(len(pool))))
    assert agent.recommend([0.4])[0].course == paying


@pytest.mark.parametrize("name", ESTIMATORS)
def test_a_log_alone_teaches_it_the_course_that_pays(name):
    env = make(courses=4, growth=1, context_dim=1, course_dim=2, horizon=600)
    students, actions, _, courses = make_log(env, 600)
    for paying in (0, 3):
        agent = build(name, env)
        agent.update(students, actions, np.where(courses == paying, 0.9, 0.1))
        assert agent.recommend([0.4])[0].course == paying


def test_a_log_in_batches_is_its_rounds_one_by_one(name, world):
    env = world()
    students, actions, rewards, _ = make_log(env, 150)
    batched, single = (build(name, env) for _ in range(2))
    batched.update(students[:1], actions[:1], rewards[:1])
    batched.update([], [], [])
    batched.update(students[1:].tolist(), list(actions[1:]), tuple(rewards[1:]))
    for feedback in zip(students, actions, rewards.tolist(), strict=True):
        single.update(*feedback)
    assert state_of(batched) == state_of(single)
    assert batched.rounds == 150


def test_batches_and_tensors_are_their_rounds_one_by_one(name):
    torch, env = pytest.importorskip("torch"), make(growth=1)
    students = np.random.default_rng(0).random((40, 8, 4), np.float32)
    batched, single = build(name, env), build(name, env)
    assert batched.act([]).shape == (0, 10)
    for batch in students[:8]:
        tensor = torch.tensor(batch, requires_grad=True)
        actions = batched.act(tensor)
        assert np.array_equal(actions, [single.act(student) for student in tensor])
        batched.update(tensor, torch.tensor(actions), tensor[:, :1])
        for student, action in zip(tensor, torch.tensor(actions, requires_grad=True), strict=True):
            single.update(student, action, student[0] if single.rounds % 2 else student[:1])
    assert batched.rounds == single.rounds == 64
    np.testing.assert_equal(batched.recommend(tensor[0], 3), single.recommend(batch[0], 3))


# Recommending, and limits on the choice


def test_recommend_is_distinct_sorted_published_and_changes_nothing(name, world):
    env, other = world(horizon=120), world(horizon=120)
    agent, twin = build(name, env), build(name, other)
    assert len(agent.recommend(STUDENT)) == 1
    for _ in ("in the first episode", "after a reset"):
        play(env, agent, 80), play(other, twin, 80)
        for _ in ("at its end", "at the start of the next"):
            courses, estimates = map(np.array, zip(*agent.recommend(STUDENT, 60), strict=True))
            size = env.unwrapped.catalog.size
            assert len(set(courses)) == len(courses) == min(60, size)
            assert 0 <= courses.min() <= courses.max() < size
            assert (np.diff(np.nan_to_num(estimates, nan=-9)) <= 0).all()
            assert [course for course, _ in agent.recommend(STUDENT, 5)] == courses[:5].tolist()
            env.reset(), other.reset()
    assert play(env, agent, 20) == play(other, twin, 20)


def test_only_the_given_courses_are_chosen(name):
    env, generator = make(horizon=200, courses=50, growth=100), np.random.default_rng(0)
    agent, catalog = build(name, env), env.unwrapped.catalog
    for rounds in (0, 150):
        play(env, agent, rounds)
        rows = [generator.choice(catalog.size, size, replace=False) for size in (1, 2, 7, 40)]
        for among in rows:
            assert catalog.resolve(agent.act(STUDENT, among=among)) in among
            assert np.isin(catalog.resolve(agent.act([STUDENT] * 12, among=set(among))), among).all()
            courses, estimates = zip(*agent.recommend(STUDENT, 99, among=[*among, *among]), strict=True)
            assert sorted(courses) == sorted(among)
            assert (np.diff(np.nan_to_num(estimates, nan=-9)) <= 0).all()
        masks = np.array([np.isin(np.arange(catalog.size), among) for among in rows])
        for actions in (
            agent.act([STUDENT] * 4, among=rows),
            agent.predict([STUDENT] * 4, action_masks=masks)[0],
            agent.predict([STUDENT] * 4, deterministic=True, action_masks=masks.view(np.int8))[0],
        ):
            assert masks[range(4), catalog.resolve(actions)].all()


@pytest.mark.parametrize("courses", [6, 10**9])
def test_an_excluded_course_is_never_chosen_not_even_the_favourite(name, courses):
    env = make(horizon=100, courses=courses, growth=1)
    agent, catalog = build(name, env), env.unwrapped.catalog
    play(env, agent, 60)
    favourites = [course for course, _ in agent.recommend(STUDENT, 3)]
    for _ in range(4):  # A copy shows what it would have played.
        wanted = catalog.resolve(copy.copy(agent).act(STUDENT))
        exclude = [wanted, *favourites, courses + 7]
        assert catalog.resolve(agent.act(STUDENT, exclude=exclude)) not in exclude
    assert not np.isin(catalog.resolve(agent.act([STUDENT] * 12, exclude=set(favourites))), favourites).any()
    rest = [course for course, _ in agent.recommend(STUDENT, 3, exclude=favourites)]
    assert len(set(rest) - set(favourites)) == 3
    rows = np.array([None, [0], [], [1]], object)
    assert catalog.resolve(agent.act([STUDENT] * 4, among=[0, 1], exclude=rows))[1::2].tolist() == [1, 0]
    for nothing in (None, []):
        assert np.array_equal(copy.copy(agent).act(STUDENT, exclude=nothing), copy.copy(agent).act(STUDENT))


@pytest.mark.parametrize("name", ESTIMATORS)
def test_an_agent_finds_the_best_of_the_open_courses(name):
    env = make(courses=200, growth=1, horizon=600)
    agent, core = build(name, env), env.unwrapped
    means = core.expected_reward(STUDENT, np.arange(200))
    among = np.argsort(means)[[0, 30, 60, 90, 120, 190]]
    paid = []
    for _ in range(600):
        action = agent.act(STUDENT, among=among)
        paid.append(means[core.catalog.resolve(action)])
        agent.update(STUDENT, action, paid[-1])
    chance, best = means[among].mean(), means[among].max()
    assert np.mean(paid[300:]) > chance + 0.7 * (best - chance)
    assert agent.recommend(STUDENT, among=among)[0].course == among[-1]


@pytest.mark.parametrize("name", WITH_CANDIDATES)
def test_a_long_list_of_allowed_courses_does_not_make_it_forget_the_best(name):
    outcomes = np.full((50, 30), 0.2)
    outcomes[:, 17] = 0.9
    env = make(students=np.random.default_rng(0).random((50, 2)), outcomes=outcomes)
    agent, catalog, chosen = agent_class(name)(env, seed=0, candidates=12), env.unwrapped.catalog, []
    for student in np.random.default_rng(1).random((700, 2)):
        chosen.append(catalog.resolve(action := agent.act(student, among=range(1, 30))))
        agent.update(student, action, outcomes[0, chosen[-1]])
    assert 0 not in chosen
    assert np.mean(np.array(chosen[-200:]) == 17) > 0.7


def test_courses_with_equal_features_each_get_their_chance(name):
    """The first of four equal courses is poor, and is the one that a search for the nearest finds."""
    outcomes, table = [0.2, 0.8, 0.8, 0.8, 0.3, 0.3], {"title": list("abcdef"), "subject": list("xxxxyy")}
    students = np.random.default_rng(0).random((50, 2))
    env = make(students=students, outcomes=np.tile(outcomes, (50, 1)), catalog=table, horizon=300)
    paid = np.take(outcomes, courses_of(play(env, build(name, env), 300)))
    least = 0.9 if name in WITH_CANDIDATES else 0 if name == "hct" else 0.3  # HCT splits a region slowly.
    assert np.mean(paid[-100:] == 0.8) >= least and 0.8 in paid


# Growth


@pytest.mark.filterwarnings("error::mooc_agents.FrozenCatalogWarning")
def test_it_sees_a_vectors_catalogue_grow_and_skips_the_autoreset(name):
    played = []
    for mode in ("vector_entry_point", "sync"):
        envs = gym.make_vec("MOOCCourse-v0", 4, mode, **GROWING)
        agent = build(name, envs)
        played.append(documented_loop(envs, agent, 55))
        assert agent.rounds == 4 * 54
    assert played[0] == played[1]
    assert np.max(played) >= 8


def test_it_takes_up_courses_that_are_added(name):
    env = make_listed(launch=None, rows=20)
    agent, catalog = build(name, env), env.unwrapped.catalog
    play(env, agent, 40)
    env.unwrapped.add_courses([{"hours": 5, "level": "Beginner", "subject": "Art"}])
    action = agent.act(STUDENT, among=[20])
    assert catalog.resolve(action) == 20
    agent.update(STUDENT, action, 1.0)
    assert sorted(course for course, _ in agent.recommend(STUDENT, 99)) == list(range(21))


def test_a_frozen_catalogue_is_named_once(name):
    agent = build(name, make(**GROWING | {"horizon": 1000}))
    for alone, cause in ((copy.deepcopy(agent), "copied"), (agent, "not stepped")):
        with pytest.warns(FrozenCatalogWarning, match=rf"{cause}.*8 courses.*attach\(env\)") as caught:
            play(make(**GROWING | {"horizon": 1000}), alone, 60)
        assert sum(each.category is FrozenCatalogWarning for each in caught) == 1


# Bad input


def test_bad_feedback_changes_nothing(name):
    env = make()
    students, actions, rewards, _ = make_log(env, 3)
    agent = build(name, env)
    agent.update(students, actions, rewards)
    before, last_is_nan = state_of(agent), np.array([[1], [1], [np.nan]])
    for bad in [
        (students * last_is_nan, actions, rewards),
        (students, actions * last_is_nan, rewards),
        (students, actions, [0.5, 0.5, 1.5]),
        (students, actions[:2], rewards),
        (students, actions, 0.5),
        ([], actions, []),
        (students[0] * np.nan, actions[0], 0.5),
        (students[0], actions[0] * np.inf, 0.5),
        *((students[0], actions[0], reward) for reward in (np.nan, -0.1, None, "1")),
    ]:
        with pytest.raises(ValueError, match="must"):
            agent.update(*bad)
    assert state_of(agent) == before


def test_a_bad_batch_or_setting_is_refused(name):
    agent = build(name, make())
    with pytest.raises(ValueError, match="row 1 of the students"):
        agent.act([STUDENT, STUDENT * np.nan])
    with pytest.raises(ValueError, match=r"rewards for a batch of students must have shape \(2,\)"):
        agent.update([STUDENT] * 2, np.zeros((2, 10)), [0.5] * 3)
    assert agent.rounds == 0
    with pytest.raises(TypeError, match="from_pixels") as caught:
        type(agent)(make(), from_pixels=True)
    assert isinstance(caught.value, ValueError)
