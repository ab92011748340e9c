"""``EmbeddedWorld`` as an environment."""

import copy
import doctest
import pickle
import tracemalloc

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from scipy import sparse

from mooc_bandit_env import EmbeddedWorld
from mooc_bandit_env.data import embedded_world
from worlds import cosines_of, embedded_parts, make, make_embedded

ROWS, COURSES = 40, 24
DISCRETE = "MOOCCourseDiscrete-v0"


def messy_parts(grows):
    """Graded outcomes, also of taken and unpublished courses. Students repeat, and some earn nothing."""
    generator = np.random.default_rng(0)
    outcomes = generator.random((ROWS, COURSES)) * (generator.random((ROWS, COURSES)) < 0.1)
    taken = generator.random((ROWS, COURSES)) < 0.3
    taken[:, 0], taken[:, 2] = True, False
    return {
        "students": generator.normal(size=(7, 5))[np.arange(ROWS) % 7],
        "courses": generator.normal(size=(COURSES, 5)),
        "outcomes": sparse.coo_matrix(outcomes),
        "taken": sparse.lil_array(taken),
        "published": np.sort(generator.integers(3, COURSES, ROWS)) if grows else None,
        "titles": [f"title {course}" for course in range(COURSES)],
        "texts": [str(row) for row in range(ROWS)],
    }


@pytest.mark.parametrize("grows", [True, False])
def test_every_round_is_its_row_of_the_tables(grows):
    parts, rows, generator = messy_parts(grows), [], np.random.default_rng(1)
    env = make_embedded(parts, horizon=ROWS)
    core, outcomes, taken = env.unwrapped, parts["outcomes"].toarray(), parts["taken"].toarray()
    student, info = env.reset(seed=0)
    for _ in range(ROWS):
        rows.append(row := int(info["text"]))
        size = parts["published"][row] if grows else COURSES
        pays = (outcomes[row] * ~taken[row])[:size]
        assert (core.catalog.size, info["taken"]) == (size, np.flatnonzero(taken[row, :size]).tolist())
        assert cosines_of(2 * student[None] - 1, parts["students"][[row]]) == pytest.approx(1)
        assert np.array_equal(core.expected_reward(student, np.arange(size)), pays)
        assert not taken[row, best := core.best_course(student)] and pays[best] == pays.max()
        course = int(generator.choice([outcomes[row, :size].argmax(), generator.integers(size)]))
        student, reward, _, truncated, info = env.step(core.catalog.action(course))
        assert (info["course"], reward, info["regret"]) == (course, pays[course], pays.max() - pays[course])
    assert truncated and sorted(rows) == list(range(ROWS)) and (rows == sorted(rows)) == grows
    assert core.catalog.title(2) == "title 2" and core.rewards_are == "observed"


def test_an_ordered_world_plays_all_its_students_or_the_first_and_never_more():
    parts = messy_parts(grows=True)
    assert make_embedded(parts).spec.max_episode_steps == ROWS
    played = {}
    for part, horizon in [(None, 5), ("tuning", None), ("scoring", None)]:
        env = make_embedded(parts, horizon=horizon, part=part)
        infos = [env.reset()[1], *(env.step(np.zeros(5))[4] for _ in range(env.unwrapped.horizon - 1))]
        played[part] = [int(info["text"]) for info in infos]
        assert played[part] == sorted(played[part])
    assert played[None] == list(range(5)) and sorted(played["tuning"] + played["scoring"]) == list(
        range(ROWS)
    )
    with pytest.raises(ValueError, match="horizon of at most 40"):
        make_embedded(parts, horizon=ROWS + 1)
    bare = {name: parts[name] for name in ("students", "courses", "outcomes")}
    assert not {"taken", "text"} & make_embedded(bare).reset()[1].keys()


def test_the_arguments_are_copied_and_left_as_they_were():
    parts = embedded_parts() | {"taken": sparse.csr_array(np.eye(300, 400))}
    before, world = copy.deepcopy(parts), EmbeddedWorld(**parts)
    assert all((parts[name] != before[name]).sum() == 0 for name in parts)
    parts["outcomes"].data[:], parts["published"][:] = 0, 1
    env = make(world=world)
    env.reset(seed=0)
    assert env.step(np.zeros(32))[4]["best_reward"] == 1 and env.unwrapped.catalog.size > 1


def test_nothing_is_made_dense():
    vectors, marks = np.random.default_rng(0).normal(size=(30_000, 4)), sparse.eye_array(30_000)
    make_embedded().reset()
    tracemalloc.start()
    make_embedded({"students": vectors, "courses": vectors, "outcomes": marks, "taken": marks}).reset()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30_000**2 / 30


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"students": np.ones((ROWS, 4))}, "not of one space"),
        ({"students": np.ones(ROWS)}, "a row for each embedding"),
        ({"students": [["a"] * 5] * ROWS}, "nothing but numbers"),
        ({"courses": [[1, 2], [3]]}, "nothing but numbers"),
        ({"courses": np.ones((COURSES, 3000))}, "2,048"),
        ({"courses": np.full((COURSES, 5), np.nan)}, r"courses\[0, 0\] is nan"),
        ({"outcomes": sparse.csr_array((COURSES, ROWS))}, "transpose"),
        (
            {"outcomes": sparse.coo_array(([1, 1], ([3, 3], [4, 4])), (ROWS, COURSES))},
            r"\[3, 4\] is 2.*repeats",
        ),
        ({"outcomes": -sparse.eye_array(ROWS, COURSES)}, r"in \[0, 1\]"),
        ({"outcomes": np.full((ROWS, COURSES), np.nan)}, "finite"),
        ({"taken": np.ones((ROWS, COURSES))}, "student 0 has taken every"),
        ({"taken": [[0], [1, 2]]}, "sparse array"),
        ({"published": [5] * 3}, "for each of the 40 students"),
        ({"published": [6] + [5] * 39}, "falls from 6 to 5 at row 1"),
        *(({"published": [count] * ROWS}, "whole number from 1 to 24") for count in (0, 25, 3.5, np.nan)),
        ({"titles": ["one"]}, "24 texts"),
        ({"texts": [None] * ROWS}, "no text"),
    ],
)
def test_a_bad_world_is_refused(change, words):
    with pytest.raises(ValueError, match=words):
        EmbeddedWorld(**messy_parts(grows=True) | change)


@pytest.mark.parametrize(
    "argument", [{"courses": 5}, {"course_dim": 3}, {"weights": "equal"}, {"catalog": [[1]]}]
)
def test_an_argument_without_effect_is_refused(argument):
    with pytest.raises(ValueError, match="leave"):
        make_embedded(**argument)


@pytest.mark.filterwarnings("error", "ignore:.*deprecated - use")  # Those are of an old Matplotlib.
@pytest.mark.parametrize("name", ["MOOCCourse-v0", DISCRETE])
@pytest.mark.parametrize("grows", [True, False])
def test_the_checkers_pass_and_it_renders(name, grows):
    env = gym.make(name, world=EmbeddedWorld(**messy_parts(grows)), render_mode="ansi")
    check_env(env.unwrapped)
    pytest.importorskip("stable_baselines3.common.env_checker").check_env(env.unwrapped)
    assert "title" in env.unwrapped.render()


def test_the_mask_of_the_discrete_environment_leaves_out_taken_courses():
    parts = messy_parts(grows=True)
    world, taken = EmbeddedWorld(**parts), parts["taken"].toarray()
    for env in (gym.make(DISCRETE, world=world), gym.make_vec(DISCRETE, 1, world=world)):
        infos = [env.reset()[1], *(env.step(env.action_space.sample())[4] for _ in range(ROWS - 1))]
        for row, info in enumerate(infos):
            assert (
                np.flatnonzero(info["action_mask"]).tolist()
                == np.flatnonzero(~taken[row, : parts["published"][row]]).tolist()
            )


def test_embeddings_may_be_a_column_of_vectors_a_nullable_frame_or_sparse():
    parts = messy_parts(grows=False)
    plain, students = EmbeddedWorld(**parts), parts["students"]
    for given in (
        pd.Series(list(students)),
        pd.DataFrame(students).convert_dtypes(),
        sparse.coo_matrix(students),
    ):
        assert np.array_equal(EmbeddedWorld(**parts | {"students": given}).observations, plain.observations)


def test_a_copy_goes_on_exactly():
    env, actions = make_embedded(messy_parts(grows=False)), np.random.default_rng(0).uniform(-1, 1, (20, 5))
    env.reset(seed=0)
    env.step(actions[0])
    envs = [copy.deepcopy(env), pickle.loads(pickle.dumps(env)), env]
    first, *others = ([each.step(action) for action in actions] for each in envs)
    assert all(data_equivalence(first, other) for other in others)


@pytest.mark.parametrize("autoreset", ["NextStep", "SameStep"])
@pytest.mark.parametrize("grows", [True, False])
def test_the_vector_environment_answers_as_gymnasiums_own(grows, autoreset):
    arguments = {"world": EmbeddedWorld(**messy_parts(grows)), "horizon": 7}
    ours = gym.make_vec("MOOCCourse-v0", 3, autoreset_mode=autoreset, **arguments)
    theirs = gym.make_vec("MOOCCourse-v0", 3, "sync", {"autoreset_mode": autoreset}, **arguments)
    generator = np.random.default_rng(0)

    def told(outcome):
        infos = outcome[-1], outcome[-1].get("final_info", {})
        names = "taken", "_taken", "text", "courses"
        return [part.tolist() for part in outcome[:-1]], [
            info[name].tolist() for info in infos if info for name in names
        ]

    assert told(ours.reset(seed=0)) == told(theirs.reset(seed=0))
    for step in range(20):
        if step == 3:
            mask = np.array([False, True, False])
            assert told(ours.reset(options={"reset_mask": mask})) == told(
                theirs.reset(options={"reset_mask": mask})
            )
        actions = generator.uniform(-1, 1, (3, 5))
        assert told(ours.step(actions)) == told(theirs.step(actions))
    assert told(copy.deepcopy(ours).step(actions)) == told(ours.step(actions))


def test_the_example_in_the_docstring():
    failed, attempted = doctest.testmod(embedded_world)
    assert attempted and not failed
