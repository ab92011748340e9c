"""Worlds from a complete table of outcomes, held to the table itself."""

import gymnasium as gym
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats

from mooc_bandit_env import MOOCCourseEnv
from mooc_bandit_env.compiled import call
from mooc_bandit_env.worlds.students import Cohort, row_at

RANDOM = np.random.default_rng(0)
X = RANDOM.random((30, 3)).astype(np.float32)
R = RANDOM.random((30, 5)).round(3) * (RANDOM.random((30, 5)) < 0.7)
LABELS = np.arange(30) % 4


def play(env, rounds, seed=0):
    """The students, and the info of a random course for each."""
    student, students, infos = env.reset(seed=seed)[0], [], []
    for fraction in np.random.default_rng(seed).random(rounds):
        students.append(student)
        student, reward, _, _, info = env.step(env.catalog.action(int(fraction * env.catalog.size)))
        infos.append(info | {"reward": reward})
    return np.array(students), infos


def rows_of(students):
    return [int(np.flatnonzero((student == X).all(axis=1))[0]) for student in students]


def table_of(env, students=X):
    return env.expected_reward(students[:, None], np.arange(env.catalog.size))


def written(folder, **texts):
    for name, text in texts.items():
        (folder / f"{name}.csv").write_text(text)
    return {name: str(folder / f"{name}.csv") for name in texts}


def test_rewards_and_regret_are_the_tables_and_students_come_in_shuffled_passes():
    env = MOOCCourseEnv(students=X, outcomes=R)
    students, infos = play(env, 90)
    rows = rows_of(students)
    for row, info in zip(rows, infos, strict=True):
        assert info["reward"] == info["expected_reward"] == R[row, info["course"]]
        assert info["regret"] == R[row].max() - R[row, info["course"]]
    passes = np.reshape(rows, (3, 30))
    assert (np.sort(passes) == np.arange(30)).all()
    assert len({tuple(each) for each in passes} | {tuple(rows_of(play(env, 30, seed=1)[0]))}) == 4
    assert (env.best_course(X) == R.argmax(axis=1)).all()
    assert (env.rewards_are, env.lipschitz, env.catalog.feature_names) == ("observed", None, ())


@pytest.mark.parametrize("rows", [1, 2, 5, 16, 101])
def test_a_pass_is_a_permutation_in_which_any_row_may_follow_any(rows):
    passes = np.reshape(
        [call(row_at, Cohort(np.empty((rows, 1), np.float32)), 7, index) for index in range(rows * 400)],
        (400, rows),
    )
    assert (np.sort(passes) == np.arange(rows)).all()
    if rows > 2:
        assert stats.chisquare(np.bincount(passes[:, 0], minlength=rows)).pvalue > 1e-3
        assert stats.chisquare(np.bincount(np.diff(passes).ravel() % rows)[1:]).pvalue > 1e-3


def test_students_with_equal_features_keep_their_own_rows():
    env = MOOCCourseEnv(students=[[0], [0], [1]], outcomes=[[1, 0], [0, 0.5], [0.2, 0.3]])
    student, seen = env.reset(seed=0)[0], set()
    for _ in range(3):
        if student[0]:
            assert env.expected_reward([0], [0, 1]).tolist() == [0.5, 0.25]
        own = env.expected_reward(student, [0, 1])
        student, reward, *_ = env.step(env.catalog.action(1))
        assert reward == own[1]
        seen.add(tuple(own))
    assert seen == {(1, 0), (0, 0.5), (0.2, 0.3)}
    with pytest.raises(ValueError, match="only for the table's students"):
        env.best_course([0.5])


def test_every_form_of_a_table_gives_the_same_world(tmp_path):
    np.save(tmp_path / "x.npy", X), np.save(tmp_path / "r.npy", R)
    np.savetxt(tmp_path / "x.csv", X, delimiter=","), np.savetxt(tmp_path / "r.csv", R, "%g", ",")
    forms = [
        (X.tolist(), R.tolist()),
        (np.asfortranarray(X), sparse.csr_matrix(R)),
        (pd.DataFrame(X), pl.DataFrame(R)),
        (tmp_path / "x.npy", str(tmp_path / "r.npy")),
        (tmp_path / "x.csv", tmp_path / "r.csv"),
        (pl.DataFrame(np.hstack([R, X]), list("abcdexyz")), "a,b,c,d,e"),
    ]
    for students, outcomes in forms:
        assert (table_of(MOOCCourseEnv(students=students, outcomes=outcomes)) == R).all()


@pytest.mark.parametrize("form", [list, np.array, pd.Series, pl.Series, lambda cells: {"best": cells}])
@pytest.mark.parametrize("names", [["none", "b", "a", "c"], [10, 9, 2, 30]])
def test_labels_are_courses_in_sorted_order(form, names):
    env = MOOCCourseEnv(students=X, outcomes=form([names[label] for label in LABELS]))
    assert [env.catalog.title(course) for course in range(4)] == list(map(str, sorted(names)))
    assert (
        table_of(env) == np.eye(4)[np.array([3, 1, 0, 2] if "a" in names else [2, 1, 0, 3])[LABELS]]
    ).all()
    assert env.noise == "bernoulli"


def test_featureless_courses_lie_in_an_order_that_says_nothing_of_the_columns():
    rising = np.tile(np.linspace(0, 1, 200), (30, 1))
    places = [
        MOOCCourseEnv(students=X, outcomes=table, world_seed=seed).catalog.features(range(200))[:, 0]
        for table, seed in ((rising, 0), (1 - rising, 0), (rising, 1))
    ]
    assert (places[0] == places[1]).all()
    assert abs(np.corrcoef([places[0], places[2], rising[0]]) - np.eye(3)).max() < 0.2


@pytest.mark.parametrize("courses", [2, 3, 8, 90])
def test_a_step_among_featureless_courses_plays_the_course_that_the_catalogue_resolves(courses):
    env = MOOCCourseEnv(students=X, outcomes=np.ones((30, courses)))
    env.reset(seed=0)
    places = np.sort(env.catalog.action(range(courses))[:, 0].astype(float))
    ties = (places[1:] + places[:-1]) / 2
    for action in (-2, 0, 2, *places, *ties, *(ties - 1e-9), *(ties + 1e-9), *RANDOM.uniform(-1, 1, 50)):
        assert env.step([action])[4]["course"] == env.catalog.resolve([action])


def test_a_catalogue_is_matched_by_title_by_label_or_in_order():
    courses = {"title": list("edcba"), "hours": [1, 2, 3, 4, 5]}
    by_title = MOOCCourseEnv(students=X, outcomes=pl.DataFrame(R, list("abcde")), catalog=courses)
    assert (table_of(by_title) == R[:, ::-1]).all()
    assert (by_title.catalog.title(0), by_title.catalog.feature_names) == ("e", ("hours",))
    assert (table_of(MOOCCourseEnv(students=X, outcomes=R, catalog=np.eye(5))) == R).all()
    assert (
        table_of(MOOCCourseEnv(students=X, outcomes=LABELS + 1, catalog=courses)) == np.eye(5)[LABELS + 1]
    ).all()


def test_launch_dates_hold_the_oracle_to_the_published_columns():
    courses = {"year": [2005, 2001, 2004, 2002, 2003], "hours": [1, 2, 3, 4, 5]}
    env = MOOCCourseEnv(students=X, outcomes=R, catalog=courses, launch="year", horizon=60)
    students, infos = play(env, 60)
    assert {info["courses"] for info in infos} == {1, 2, 3, 4, 5}
    for row, info in zip(R[rows_of(students)][:, [1, 3, 4, 2, 0]], infos, strict=True):
        assert (info["reward"], info["best_reward"]) == (row[info["course"]], row[: info["courses"]].max())


def test_students_columns_are_made_fit_for_a_learner():
    frame = {
        "student_id": list(range(100, 110)),
        "share": [0.25, 0.5] * 5,
        "age": [20, 30, 40, 50, 60] * 2,
        "income": [1, 2, 3, 4, 5, 6, 7, 8, 9, 1e9],
        "region": ["north", "south", "east", None, "north"] * 2,
        "gap": [None, 0.2, 0.4, 0.9, 0.4] * 2,
    }
    env = MOOCCourseEnv(students=frame, outcomes=np.eye(10))
    students, _ = play(env, 10)
    found = dict(zip(env.student_features, students[np.argsort(env.best_course(students))].T, strict=True))
    regions = [f"region={kind}" for kind in ("(missing)", "east", "north", "south")]
    assert list(found) == ["share", "age", "income", *regions, "gap"]
    expected = {"share": frame["share"], "age": [0, 0.25, 0.5, 0.75, 1] * 2, "income": np.arange(10) / 9}
    for name, values in (
        expected | {"region=north": [1, 0, 0, 0, 1] * 2, "gap": [0.4, 0.2, 0.4, 0.9, 0.4] * 2}
    ).items():
        assert found[name] == pytest.approx(values)
    assert "student_id (an id)" in " ".join(env.catalog.notes)


def test_rows_without_ids_are_not_paired_across_different_gaps(tmp_path):
    files = written(tmp_path, students="x,y\n0,1\n,\n1,0\n1,1\n", outcomes="a,b\n0,1\n1,1\n,\n1,0\n")
    with pytest.raises(ValueError, match="different places"):
        MOOCCourseEnv(**files)


def test_spellings_change_neither_numbers_nor_labels(tmp_path):
    files = written(
        tmp_path,
        students="x;y\n0,25;10%\n0,5;20%\n0,5;30%\n0,75;40%\n0,75;50%\n0,5;60%\n",
        outcomes="best\nArt\nArt.\nart\n+\n-\n+\n",
    )
    env = MOOCCourseEnv(**files)
    assert [env.catalog.title(course) for course in range(env.catalog.size)] == [
        "+",
        "-",
        "Art",
        "Art.",
        "art",
    ]
    assert env.best_course([[0.25, 0.1], [0.5, 0.2], [0.5, 0.3]]).tolist() == [2, 3, 4]
    assert "only by case" in " ".join(env.catalog.notes)


def test_options_reach_the_file_that_they_name(tmp_path):
    files = written(
        tmp_path,
        students="group,x\n1,0.1\n2,0.2\n3,0.3\n",
        outcomes="a,b,total\n1,1,2\n0,1,1\n0,0,0\n9,9,9\n",
        catalog="hours,price\n1,5\n2,6\n",
    )
    columns = {"group": "nominal", "total": "skip", "price": "skip"}
    env = MOOCCourseEnv(**files, columns=columns, read={"outcomes.csv:skip_rows": 5})
    assert env.student_features == ("group=1", "group=2", "group=3", "x")
    assert (env.catalog.size, env.catalog.feature_names) == (2, ("hours",))


def test_the_parts_split_the_students():
    order = np.random.default_rng(0).permutation(30)
    for part, rows in (("tuning", order[:6]), ("scoring", order[6:])):
        students, infos = play(MOOCCourseEnv(students=X, outcomes=R, part=part), len(rows))
        assert sorted(rows_of(students)) == sorted(rows)
        assert [info["best_reward"] for info in infos] == R[rows_of(students)].max(axis=1).tolist()


def test_discrete_vector_copies_and_frames():
    arguments = {"id": "MOOCCourseDiscrete-v0", "students": X, "outcomes": R, "horizon": 7}
    ours, theirs = (gym.make_vec(num_envs=3, vectorization_mode=mode, **arguments) for mode in (None, "sync"))
    assert (ours.reset(seed=0)[0] == theirs.reset(seed=0)[0]).all()
    for actions in RANDOM.integers(5, size=(20, 3)):
        for found, expected in zip(ours.step(actions)[:4], theirs.step(actions)[:4], strict=True):
            assert (found == expected).all()
    env = gym.make(render_mode="ansi", **arguments)
    env.reset(seed=0)
    assert "observed rewards" in env.render()


def with_cell(value):
    table = R.copy()
    table[4, 2] = value
    return table


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"outcomes": with_cell(np.nan)}, r"outcomes\[4, 2\].* missing.*fill"),
        ({"outcomes": np.ma.masked_equal(with_cell(-1), -1)}, r"outcomes\[4, 2\].* missing"),
        ({"outcomes": with_cell(7)}, r"outcomes\[4, 2\]: 7.0 is outside.*rescale"),
        ({"outcomes": pl.DataFrame(with_cell(-1), list("abcde"))}, "row 5, column 'c'.*outside"),
        ({"outcomes": R.T}, "30 rows and outcomes has 5.*transpose"),
        ({"outcomes": R[:, :, None]}, r"shape \(30, 5, 1\)"),
        ({"outcomes": R[:, 0]}, "no class label"),
        ({"outcomes": ["a", None] + ["b"] * 28}, "missing|30 rows"),
        ({"outcomes": [[0, 1], [1]]}, "equally long"),
        ({"outcomes": None}, "comes with outcomes"),
        ({"students": None}, "needs students"),
        ({"students": X * np.inf}, r"students\[0, 0\] is infinite"),
        ({"students": np.zeros((30, 1001))}, "limit is 1,000"),
        ({"students": X[:9], "outcomes": R[:9], "part": "tuning"}, "needs 10 students"),
        ({"part": "test"}, "unknown part"),
        ({"catalog": np.eye(4)}, "5 columns and catalog has 4 rows"),
        (
            {"outcomes": pl.DataFrame(R, list("abcde")), "catalog": {"title": list("edcbz"), "x": range(5)}},
            "4 in common; only in the outcomes: 1, such as 'a'; only in the catalogue: 1, such as 'z'",
        ),
        ({"columns": {"age": "skip"}}, "neither students nor outcomes"),
        ({"courses": 3}, "outcomes decides courses"),
    ],
)
def test_a_bad_table_is_refused_with_the_cell_and_the_fix(arguments, words):
    with pytest.raises(ValueError, match=words):
        MOOCCourseEnv(**{"students": X, "outcomes": R} | arguments)


def test_shuttle_and_a_gradebook_as_a_user_gives_them(real_data):
    shuttle = MOOCCourseEnv(students=real_data / "shuttle/shuttle.csv", outcomes="Class")
    students, infos = play(shuttle, 2_000)
    assert (shuttle.catalog.size, {info["best_reward"] for info in infos}) == (7, {1})
    assert students.std(axis=0).min() > 0.1  # No outlier squeezes a feature flat.
    answers = np.loadtxt(real_data / "ecpe/answers.csv", delimiter=",")
    skills = np.loadtxt(real_data / "ecpe/skills.csv", delimiter=",")
    ecpe = MOOCCourseEnv(students=answers[:, :8], outcomes=answers[:, 8:], catalog=skills[8:])
    infos = play(ecpe, len(answers))[1]
    assert sum(info["best_reward"] for info in infos) == answers[:, 8:].max(axis=1).sum()
