"""A recommender's catalogue changes, and it is saved and loaded."""

import json
from functools import partial

import numpy as np
import pytest

from ecosystem_kit import AGENTS
from mooc_agents import RHT, Recommender
from recommender_kit import CODES, COURSES, STUDENTS, Averages, estimates, new, serve, trained

NEW = {"code": "A3", "title": "Art 3", "subject": "Art", "price": 20}
GOLF = {"code": "G1", "title": "Golf 1", "subject": "Golf", "price": 999}
TODAY = [GOLF, NEW, COURSES[5] | {"price": 15}, *COURSES[4:0:-1]]
SERVING = [name for name, agent in AGENTS.items() if agent.extra != "sb3" and name != "random"]


def test_courses_are_added_edited_and_retired_by_id():
    recommender = trained()
    before = estimates(recommender)
    assert recommender.update_courses(TODAY)[:3] == (("A3", "G1"), ("M2",), ("A1",))
    after = estimates(recommender)
    assert [after[code] for code in CODES[1:5]] == pytest.approx([before[code] for code in CODES[1:5]])
    assert after["A3"] > 0.5, "a new course starts from those that are like it"
    assert "A1" not in {*after, *(recommender.choose(STUDENTS[0]).course for _ in range(1000))}
    assert recommender.recommend(STUDENTS[0], among=["A1"]) == []

    assert recommender.update_courses(COURSES)[:3] == (("A1",), ("M2",), ("A3", "G1"))
    assert estimates(recommender) == pytest.approx(before)


def test_a_late_reward_for_a_retired_course_counts():
    recommender = new(agent=Averages)
    recommender.update_courses(COURSES[1:])
    recommender.learn(STUDENTS[0], "A1", 0.75)
    recommender.update_courses(COURSES)
    assert estimates(recommender)["A1"] == 0.75


def test_an_id_that_resembles_a_known_one_is_that_course_only_if_the_title_is():
    recommender = Recommender({"id": ["007", "aB3x"], "title": ["Art", "Law"]}, agent=Averages)
    changes = recommender.update_courses({"id": ["7", "Ab3X"], "title": ["Art", "Cooking"]})
    assert changes[:3] == (("Ab3X",), (), ("aB3x",))
    assert "'7' was taken for the known course '007'" in changes.notes[-1]


def test_the_order_of_rows_never_matters():
    one, other = trained(100), trained(100, courses=COURSES[::-1])
    assert other.update_courses(COURSES)[:3] == ((), (), ())
    one.update_courses(TODAY)
    other.update_courses(TODAY[::-1])
    assert serve(one) == serve(other)


@pytest.mark.parametrize("first", [COURSES[:1], [{"code": code} for code in CODES]], ids=["one", "plain"])
def test_a_catalogue_without_features_grows(first, tmp_path):
    recommender = new(first)
    serve(recommender)
    recommender.update_courses([*COURSES, NEW])
    for turn in range(300):
        course = recommender.choose(STUDENTS[turn % 60]).course
        recommender.learn(STUDENTS[turn % 60], course, course == "A3")
    assert recommender.recommend(STUDENTS[0])[0].course == "A3"
    recommender.save(tmp_path / "saved")
    assert serve(Recommender.load(tmp_path / "saved")) == serve(recommender)


def test_a_loaded_agent_is_built_anew_with_only_the_settings_that_were_given(tmp_path):
    generator = np.random.default_rng(0)
    courses, students = (
        [{"code": f"c{n}"} for n in range(40)],
        dict(zip("abcdef", generator.random((6, 900)), strict=True)),
    )
    log = students | {"code": generator.choice(["c0", "c1"], 900), "click": 1 * (students["a"] > 0.5)}
    later = {name: generator.random(3000) for name in students}
    later |= {"code": [f"c{n}" for n in generator.integers(40, size=3000)], "click": 1 * (later["a"] > 0.5)}
    saved = Recommender(courses[:10], students, agent=partial(RHT, horizon=5000), seed=0)
    saved.learn_from(log, course="code", reward="click")
    saved.save(tmp_path / "r.npz")
    answers = []
    for each in (saved, Recommender.load(tmp_path / "r.npz")):
        each.update_courses(courses)
        each.learn_from(later, course="code", reward="click")
        answers.append(each.recommend(dict.fromkeys("abcdef", 0.3)))
    assert answers[0] == answers[1]


def test_an_agent_with_a_fixed_number_of_courses_is_built_anew_for_a_new_one():
    grown = trained(300, courses={"code": CODES}, agent="linucb")
    grown.update_courses({"code": [*CODES, "N1"]})
    whole = trained(300, courses={"code": [*CODES, "N1"]}, agent="linucb")
    assert estimates(grown) == pytest.approx(estimates(whole), abs=0.02)


@pytest.mark.parametrize("agent", SERVING)
def test_every_agent_follows_a_change_and_goes_on_exactly_after_loading(agent, tmp_path):
    recommender = trained(120, agent=agent)
    recommender.update_courses(TODAY)
    recommender.learn(STUDENTS[0], "A3", 1)
    assert set(estimates(recommender)) == {course["code"] for course in TODAY}
    recommender.save(tmp_path / "saved")
    loaded = Recommender.load(tmp_path / "saved")
    for table in (TODAY, [*COURSES, NEW | {"code": "A4"}]):
        assert loaded.update_courses(table) == recommender.update_courses(table)
        assert serve(loaded, 15) == serve(recommender, 15)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("recommender") / "saved.npz"
    trained(50, agent="linucb").save(path)
    return path


def test_a_cut_or_altered_file_is_refused(saved, tmp_path):
    data, path = saved.read_bytes(), tmp_path / "damaged.npz"
    for damaged in (b"", data[: len(data) // 2], data[:300] + bytes(8) + data[308:]):
        path.write_bytes(damaged)
        with pytest.raises(ValueError, match=r"damaged\.npz"):
            Recommender.load(path)


def test_a_file_with_any_part_missing_or_out_of_shape_is_refused(saved, tmp_path):
    with np.load(saved, allow_pickle=False) as file:
        arrays = dict(file)
    header = json.loads(arrays["header"].tobytes())

    def headed(changed):
        return arrays | {"header": np.frombuffer(json.dumps(changed).encode(), np.uint8)}

    variants = [
        arrays | {name: arrays[name].ravel()[1:]} for name in arrays.keys() - {"store", "held", "queue"}
    ]
    variants += [arrays | {"store": arrays["store"]["reward"]}]
    variants += [
        headed({key: header[key] for key in header.keys() - {gone}})
        for gone in header.keys() - {"saved_at", "given_settings"}
    ]
    variants += [arrays | {"courses": arrays["courses"] * np.float32("nan")}, headed(header | {"events": 3})]
    for variant in variants:
        np.savez(tmp_path / "damaged.npz", **variant)
        with pytest.raises(ValueError, match=r"damaged\.npz"):
            Recommender.load(tmp_path / "damaged.npz")
    np.savez(tmp_path / "whole.npz", **headed(header))
    assert serve(Recommender.load(tmp_path / "whole.npz")) == serve(Recommender.load(saved))


def test_a_failed_save_leaves_the_old_file(saved, monkeypatch):
    def fail(*_, **__):
        raise OSError("the disk is full")

    before, recommender = saved.read_bytes(), new(agent="linucb")
    monkeypatch.setattr("os.replace", fail)
    with pytest.raises((OSError, ValueError), match="disk is full"):
        recommender.save(saved)
    assert (saved.read_bytes(), list(saved.parent.iterdir())) == (before, [saved])


@pytest.mark.parametrize(
    "broken",
    [
        *("C7,Law, ethics,Art", "C7 Course 7,Art", "C7,Course\n7,Art", "Course 7,Art", "Course 7,Art,"),
        *(
            '"C7,Course 7,Art",,',
            "#N/A,Course 7,Art",
            'C7,"Course 7,Art\n\nX,x,Art\nY,y,Law\nZ,Law, ethics",Art',
        ),
    ],
)
def test_a_broken_row_retires_no_course(broken, tmp_path):
    text = "code,title,subject\n" + "".join(f"C{n},Course {n},{['Law', 'Art'][n % 2]}\n" for n in range(300))
    (path := tmp_path / "courses.csv").write_text(text)
    recommender = Recommender(path, course_id="code", agent=Averages)
    path.write_text(text.replace("C7,Course 7,Art", broken))
    with pytest.raises(ValueError, match=r"row 9[:,] .*orrect it"):
        recommender.update_courses(path)
    assert len(recommender.recommend({}, 999)) == 300
