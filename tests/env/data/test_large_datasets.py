"""The large data sets against other readers of their files, and their cache."""

import numpy as np
import pandas as pd
import pytest

from mooc_bandit_env import MOOCCourseEnv, data
from mooc_bandit_env.data.corpora import Corpus
from mooc_bandit_env.data.embedding import embedded_world


@pytest.mark.parametrize(
    ("name", "courses", "grows", "best_single"),
    [
        ("hepth", 29_555, True, 0.097),
        ("udemy", 8_166, True, 0.011),
        ("mars", 957, True, 0.070),
        ("mooccubex", 3_321, False, 0.048),
        ("esco", 2_942, False, 0.042),
        pytest.param("nouns", 71_873, False, 0.006, marks=pytest.mark.slow),
        ("verbs", 13_821, False, 0.031),
        ("citeulike", 16_980, False, 0.029),
        ("wikispeedia", 4_598, False, 0.173),
        ("movietweetings", 10_506, True, 0.055),
    ],
)
def test_each_world_has_its_size_and_a_course_that_pays_for_every_student(
    real_data, name, courses, grows, best_single
):
    world, source = data.load_dataset(name), data.DATASETS[name]
    assert world.outcomes.shape == (source.students, courses) and f"{courses:,}" in source.summary
    assert (world.published is not None) == source.is_ordered == grows and world.outcomes.sum(
        axis=1
    ).min() >= 1
    assert world.outcomes.mean(axis=0).max() == pytest.approx(best_single, abs=0.001)
    assert (world.texts is None) != (world.taken is None)
    assert MOOCCourseEnv(dataset=name).catalog.title(0) == world.titles[0]


def test_esco_pays_the_occupation_that_a_join_in_pandas_finds(real_data):
    jobs = pd.read_csv(real_data / "esco/occupations_en.csv")
    posts = pd.concat(pd.read_csv(real_data / "esco" / name) for name in ("titles.csv", "titles.test.csv"))
    joined, world = posts.dropna().merge(jobs, on="conceptUri"), data.load_dataset("esco")
    ours = zip(world.texts, np.array(world.titles)[world.outcomes.indices], strict=True)
    assert sorted(ours) == sorted(zip(joined.vacancyTitle, joined.preferredLabel, strict=True))


def test_a_paper_of_hepth_cites_only_earlier_ones_and_is_published_after_its_round(real_data):
    papers = pd.read_csv(real_data / "hepth/cit-HepTh_nodes.csv").sort_values(["year", "id"])
    places = pd.Series(range(len(papers)), papers.id)
    links = pd.read_csv(real_data / "hepth/cit-HepTh.txt.gz", sep="\t", comment="#", names=["by", "of"])
    links, world = links.apply(lambda ids: ids.map(places)).query("of < by"), data.load_dataset("hepth")
    rows, cited = world.outcomes.nonzero()
    assert set(zip(world.published[rows], cited, strict=True)) == set(zip(links.by, links.of, strict=True))
    assert world.texts == [world.titles[place] for place in world.published]


def test_a_round_of_mars_sees_the_past_and_is_paid_by_the_next_thirty_days(real_data):
    names = pd.read_csv(real_data / "mars/items_en.csv", index_col="item_id")["name"]
    log = pd.read_csv(real_data / "mars/implicit_ratings_en.csv", parse_dates=["created_at"])
    log = log[log.item_id.isin(names.index)].sort_values("created_at", kind="stable")
    log, world = log.drop_duplicates(["user_id", "item_id"]).reset_index(), data.load_dataset("mars")
    own = log[(log.user_id == log.user_id.iloc[-1])]  # The last event of all is the last round.
    assert world.titles == names[log.item_id.unique()].tolist()
    for table, items in [(world.taken, own.item_id[-11:-1]), (world.outcomes, own.item_id[-1:])]:
        assert sorted(world.titles[course] for course in table[[-1]].indices) == sorted(names[items])


def test_a_world_is_built_once_and_again_if_its_files_or_its_cache_change(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path)
    courses, reads = {"a": ("Art", "drawing"), "b": ("Bread", "baking")}, []

    def built(pinned):
        def read():
            reads.append(pinned)
            return Corpus(courses=courses, paying=[["b", "b"]], texts=["Baking"])

        world = embedded_world("made-up", [pinned], read)
        env = MOOCCourseEnv(world=world)
        student, info = env.reset()
        course = env.catalog.nearest(student)[0]
        return info["text"], env.catalog.title(course), env.expected_reward(student, course)

    assert built("old") == built("old") == built("new") == ("Baking", "Bread", 1)
    assert "Building the world made-up" in capsys.readouterr().err
    (tmp_path / "worlds/made-up.npz").write_text("damaged")
    built("new")
    monkeypatch.setattr("platformdirs.user_cache_path", lambda name: tmp_path / "worlds/made-up.npz")
    assert built("no room")[2] == 1
    assert reads == ["old", "new", "new", "no room"]
