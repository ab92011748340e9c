"""A recommender learns from logs, and is evaluated on them."""

import numpy as np
import polars as pl
import pytest

from mooc_agents import Recommender
from recommender_kit import CODES, RATES, ROLES, STUDENTS, Averages, estimates, log, new, serve, trained

WITH_CHANCES = ROLES | {"propensity": "chance"}


def test_a_log_in_any_form_teaches_what_its_rows_do_one_by_one(tmp_path):
    rows, single = log(300), new(agent="linucb")
    for user, code, clicked, _ in rows.rows():
        single.learn(STUDENTS[user - 100], code, clicked)
    joined = rows.join(pl.DataFrame(STUDENTS), "user", maintain_order="left")
    rows.write_csv(tmp_path / "log.csv", separator=";")
    newer = [student | {"user": -student["user"]} for student in STUDENTS]
    for source, roles in (
        (tmp_path / "log.csv", ROLES),
        (joined.drop("user"), {"course": "code", "reward": "clicked"}),
        (rows.with_columns(-pl.col("user")), ROLES | {"students": newer}),
    ):
        recommender = new(agent="linucb")
        assert recommender.learn_from(source, **roles, shuffle=False)[:2] == (300, {})
        assert estimates(recommender) == pytest.approx(estimates(single))


def test_it_says_why_rows_were_skipped(caplog):
    odd = [(100, "Z9", 1), (100, "Z8", 1), (100, None, 1), (100, "A1", None), (None, "A1", 1), (999, "A1", 1)]
    rows = [dict(zip(("user", "code", "clicked"), row, strict=False)) for row in [*log(20).rows(), *odd]]
    summary = new().learn_from(rows, **ROLES)
    assert summary.used == 21
    assert summary.skipped == {
        "without a student": 1,
        "without a course": 1,
        "without a reward": 1,
        "with a course that is not in the catalogue": 2,
    }
    assert "Learnt from 21 rows, and skipped 1 without" in caplog.text
    assert "'999' is a student that the table of students lacks" in caplog.text


def test_a_long_log_shows_progress(capsys):
    trained(100, agent="thompson")
    assert capsys.readouterr().err == ""
    trained(25_000, agent="thompson")
    assert "/25000" in capsys.readouterr().err


def test_ratings_words_matrices_and_costs(tmp_path):
    def means(source, ids=("a", "b"), **roles):
        recommender = Recommender({"id": ids}, agent=Averages)
        recommender.learn_from(source, **roles)
        return list(estimates(recommender, {}).items())

    assert means({"id": [*"aabb"], "stars": [1, 4, 5, 3]}, reward="stars") == [("b", 4), ("a", 2.5)]
    assert means({"a": [1, 4, None], "b": [5, 3, 4]}, matrix=True) == [("b", 4), ("a", 2.5)]
    words = {"id": [*"aabb"], "result": ["fail", "pass", "merit", "pass"]}
    found = means(words, reward="result", columns={"result": "ordered:fail,pass,merit"})
    assert found == [("b", 0.75), ("a", 0.25)]
    (tmp_path / "log.vw").write_text("1:0:0.5 | x\n1:-1:0.5 | y\n2:-1:0.5 | x\n")
    assert [course for course, _ in means(tmp_path / "log.vw", (1, 2))] == [2, 1]


@pytest.mark.parametrize(
    ("first", "later", "limits", "mean"),
    [
        (["0 min", "120 min"], ["1 h", "2 h"], None, 120),
        (["0/20", "20/20"], ["1/10", "5/10"], None, 15),
        ([0, 80], ["10%", "90%"], (0, 100), 85),
        (["0%", "80%"], [0.1, 0.9], None, 0.85),
    ],
)
def test_a_later_log_is_converted_to_the_units_of_the_first(first, later, limits, mean):
    recommender = Recommender({"id": ["a", "b"]}, agent=Averages, reward_range=limits)
    for rewards in (first, later):
        recommender.learn_from({"id": ["a", "b"], "result": rewards}, reward="result")
    assert estimates(recommender, {})["b"] == pytest.approx(mean)


def test_a_column_of_the_courses_that_is_named_like_a_students_feature_is_refused():
    recommender = new(student_features="interest", agent=Averages)
    assert recommender.learn_from(log(99).join(pl.DataFrame(STUDENTS), "user"), **ROLES).used == 99
    rows = log(99).with_columns(interest=pl.col("code").str.head(1))
    with pytest.raises(ValueError, match=r"'interest' is a feature of the students.*students="):
        recommender.learn_from(rows, **ROLES)
    assert new(student_features="interest").learn_from(rows, **ROLES, students=STUDENTS).used == 99


def test_a_propensity_may_be_a_fraction(recommender):
    rows = log(1500, 1)
    written = rows.with_columns(chance=pl.Series(["1/6", "2/12", str(1 / 6)] * 500))
    values = [recommender.evaluate(each, **WITH_CHANCES).value for each in (rows, written)]
    assert values[1] == pytest.approx(values[0])


def test_an_outcome_among_the_students_features_is_refused():
    rows = log(50).join(pl.DataFrame(STUDENTS), "user").drop("code")
    with pytest.raises(ValueError, match=r"'clicked' is a feature.*student_features="):
        Recommender({"code": CODES}, rows, course_id="code").learn_from(log(50), **ROLES)


@pytest.fixture(scope="module")
def recommender():
    return trained()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("explore", [False, True])
def test_the_value_is_the_doubly_robust_mean_over_all_rows(explore):
    recommender, rows = trained(300, exploration=0.6), log(1500, 1, [0.3, 0.2, 0.1, 0.1, 0.1, 0.2])
    policies, terms = {}, []
    for student in STUDENTS:
        chances = {} if explore else {recommender.recommend(student)[0].course: 1.0}
        while explore and len(chances) < 6:
            chances.update([recommender.choose(student)[::3]])
        policies[student["user"]] = chances, estimates(recommender, student)
    for user, code, clicked, chance in rows.rows():
        chances, expected = policies[user]
        model = sum(chances[course] * expected[course] for course in chances)
        terms.append(model + chances.get(code, 0) / chance * (clicked - expected[code]))
    result = recommender.evaluate(rows, **WITH_CHANCES, explore=explore)
    assert (result.value, result.logged, result.rows) == pytest.approx(
        (np.mean(terms), rows["clicked"].mean(), 1500)
    )


@pytest.mark.filterwarnings("ignore:few rows", "ignore:the importance weights")
@pytest.mark.parametrize("offers", [None, [0.3, 0.05, 0.3, 0.03, 0.3, 0.02]])
def test_the_interval_covers_the_truth(offers):
    recommender = trained(60)
    truth = np.mean(
        [RATES[n, CODES.index(recommender.recommend(s)[0].course)] for n, s in enumerate(STUDENTS)]
    )
    results = [recommender.evaluate(log(1000, seed, offers), **WITH_CHANCES) for seed in range(1, 31)]
    value, low, high = np.array([result[:3] for result in results]).T
    assert ((low <= truth) & (truth <= high)).mean() >= 0.9
    assert np.median(high - low) < 8 * value.std()


@pytest.mark.parametrize(
    ("rows", "roles", "warning"),
    [
        (pl.concat([log(1500)[-500:], log(1500, 1)]), WITH_CHANCES, "500 that it had learnt before"),
        (log(200, 1), WITH_CHANCES, "few rows carry the weight"),
        (log(3000, 1, [0.25, 0.25, 0.25, 0, 0, 0.25]), WITH_CHANCES, "importance weights average"),
    ],
)
def test_each_reason_for_doubt_gives_its_own_warning(recommender, rows, roles, warning):
    with pytest.warns(UserWarning, match=warning):
        result = recommender.evaluate(rows, **roles)
    assert len(result.warnings) == 1
    assert result.low < RATES.max() < result.high


@pytest.mark.parametrize(
    "rows", [log(900), log(900)[200:700], log(900).reverse().head(800), log(900).sort("user")]
)
@pytest.mark.parametrize("one_by_one", [False, True])
def test_learnt_rows_are_refused_after_serving_editing_and_loading(rows, one_by_one, tmp_path):
    recommender = new(agent="lints") if one_by_one else trained(900, agent="lints")
    for user, code, clicked, _ in log(900 * one_by_one).rows():
        recommender.learn({"user": user}, code, clicked)
    serve(recommender)
    recommender.update_students([student | {"age": student["age"] + 1} for student in STUDENTS])
    recommender.save(tmp_path / "saved")
    with pytest.raises(ValueError, match="learnt"):
        Recommender.load(tmp_path / "saved").evaluate(rows, **WITH_CHANCES)


def test_a_log_without_propensities_needs_the_word_that_its_offers_were_random(recommender):
    with pytest.raises(ValueError, match=r"missing in 1,500 rows.*random_offers=True"):
        recommender.evaluate(log(1500, 1), **ROLES)
    result = recommender.evaluate(log(1500, 1), **ROLES, random_offers=True)
    assert result.low < RATES.max() < result.high < result.low + 0.15


def test_a_value_is_a_possible_number_of_stars():
    recommender = Recommender({"code": range(100)}, reward_range=(1, 5), agent=Averages)
    recommender.learn_from({"code": [0, 1] * 200, "stars": [5, 2] * 200}, course="code", reward="stars")
    code = np.r_[np.repeat(np.arange(100), 120), np.zeros(20, int)]
    rows = {"code": code, "stars": np.where(np.arange(len(code)) % 5, 1, 2), "p": np.full(len(code), 0.01)}
    result = recommender.evaluate(rows, course="code", reward="stars", propensity="p")
    assert 1 <= result.low <= result.value <= 1.2 <= result.high <= 5


@pytest.mark.parametrize("odd", [99, 55, -400])
def test_a_code_or_an_outlier_never_sets_the_scale(odd):
    rows = {"id": [*"ab"] * 100 + ["a"], "stars": [1, 4, 2, 5] * 50 + [odd]}
    with pytest.raises(ValueError, match=f"row 201, column 'stars': '{odd}'.*read.missing"):
        Recommender({"id": [*"ab"]}, agent=Averages).learn_from(rows, reward="stars")


def test_the_range_of_rewards_can_be_widened():
    recommender, later = Recommender({"id": [*"ab"]}, agent=Averages), {"id": [*"ab"], "stars": [1, 5]}
    recommender.learn_from({"id": [*"aabb"], "stars": [2, 3, 4, 3]}, reward="stars")
    with pytest.raises(ValueError, match=r"outside 2 to 4.*recommender\.reward_range"):
        recommender.learn_from(later, reward="stars")
    with pytest.raises(ValueError, match="run from 2 to 4"):
        recommender.reward_range = (3, 5)
    recommender.reward_range = (1, 5)
    recommender.learn_from(later, reward="stars")
    assert estimates(recommender, {}) == pytest.approx({"a": 2, "b": 4})
