"""The public data sets, and their download from a server of the test's own."""

import hashlib
import http.server
import os
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from mooc_bandit_env import MOOCCourseEnv, data
from mooc_experiments.cli import build_app

LETTERS = b"".join(b"%c%s\n" % (65 + row % 3, b",%d" % row * 16) for row in range(16))


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serves ``server.body`` as a made-up letter. No data set keeps its public address."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests += 1
            self.send_response(served.status(self.path) if callable(served.status) else served.status)
            self.send_header("Content-Length", str(len(LETTERS)))
            self.end_headers()
            self.wfile.write(served.body)

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.body, served.status, served.requests = LETTERS, 200, 0
        for name, source in data.DATASETS.items():
            url = f"http://127.0.0.1:{served.server_port}/{name}"
            files = dict.fromkeys(source.files, hashlib.sha256(LETTERS).hexdigest())
            monkeypatch.setitem(data.DATASETS, name, replace(source, folder_url=url, files=files))
        monkeypatch.setenv("MOOC_BANDIT_DATA", str(tmp_path))
        monkeypatch.setattr("mooc_bandit_env.data.downloading._PAUSES", (0, 0))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=served.serve_forever, args=(0.01,)).start()
        yield served
        served.shutdown()


def command(*words):
    return CliRunner().invoke(build_app(), ["data", *words], catch_exceptions=False).output


def test_nothing_is_downloaded_unasked_or_twice(server):
    with pytest.raises(ValueError, match="mooc-bandit data letter"):
        MOOCCourseEnv(dataset="letter")
    with pytest.raises(ValueError, match="did you mean 'jester'"):
        command("letter", "jesters")
    assert (command().count("missing"), server.requests) == (34, 0)
    assert "100%" in command("letter")
    assert "Slate (1991)" in command("letter")
    assert (command().count("ready"), server.requests) == (1, 1)
    env = MOOCCourseEnv(dataset="letter")
    assert env.catalog.title(env.best_course(np.full(16, 4 / 15))) == "B"


def test_of_several_files_only_the_missing_and_the_damaged_are_fetched(server):
    command("coco")
    files = data.dataset_files("coco")
    assert server.requests == len(files) == 5
    files[1].write_text("damaged")
    assert "damaged" in command()
    with pytest.raises(ValueError, match=f"{files[1].name} does not have the pinned"):
        MOOCCourseEnv(dataset="coco")
    files[4].unlink()
    with pytest.raises(ValueError, match=f"{files[4].name}; run `mooc-bandit data coco`"):
        MOOCCourseEnv(dataset="coco")
    command("coco")
    assert (server.requests, [file.read_bytes() for file in files]) == (7, [LETTERS] * 5)


@pytest.mark.parametrize(
    ("body", "status", "words"),
    [(LETTERS[:99], 200, "could not download"), (LETTERS[::-1], 200, "SHA-256"), (LETTERS, 404, "404")],
    ids=["cut", "wrong hash", "gone"],
)
def test_a_failed_download_changes_nothing_and_the_next_mends_it(server, body, status, words):
    (file,) = data.dataset_files("letter")
    file.parent.mkdir()
    file.write_text("damaged")
    with pytest.raises(ValueError, match="SHA-256"):
        MOOCCourseEnv(dataset="letter")
    server.body, server.status = body, status
    with pytest.raises(OSError, match=words):
        command("letter")
    assert [path.read_text() for path in file.parent.iterdir()] == ["damaged"]
    server.body, server.status = LETTERS, 200
    command("letter")
    assert file.read_bytes() == LETTERS


def test_one_dead_address_costs_no_other_data_set_and_is_asked_once(server):
    server.status = lambda path: 404 if path.startswith("/mushroom/") else 200
    with pytest.raises(OSError, match=r"could not download mushroom .*404"):
        command("mushroom", "letter")
    assert (data.is_downloaded("mushroom"), data.is_downloaded("letter"), server.requests) == (False, True, 2)


def test_a_passing_fault_is_tried_again_and_a_lasting_one_gives_way_to_the_next_address(server, monkeypatch):
    source, answers = data.DATASETS["letter"], iter([429, 503])
    folders = f"{source.folder_url}/down", source.folder_url
    monkeypatch.setitem(data.DATASETS, "letter", replace(source, folder_url=folders))
    server.status = lambda path: 500 if "down" in path else next(answers, 200)
    command("letter")
    assert (data.unsound_files("letter"), server.requests) == ([], 6)


@pytest.mark.skipif(os.name == "nt", reason="Windows has no modes")
def test_files_follow_the_umask(server):
    before = os.umask(0o027)
    try:
        command("letter")
    finally:
        os.umask(before)
    assert data.dataset_files("letter")[0].stat().st_mode & 0o777 == 0o640


def test_a_study_names_just_the_data_that_it_needs(server, tmp_path):
    assert "needs no public data" in command("demo")
    (tmp_path / "own.toml").write_text('agents = ["random"]\n[env]\ndataset = "wine"')
    command("large", str(tmp_path / "own.toml"))
    there = {name for name in data.DATASETS if data.is_downloaded(name)}
    assert there == {"hepth", "udemy", "coco", "mars", "mooccubex", "esco", "nouns", "wine"}


def test_every_file_has_the_address_that_the_datas_own_list_gives(real_data):
    if not (real_data / "sources.tsv").exists():
        pytest.skip("this copy of the data has no list of its sources")
    listed = pd.read_csv(real_data / "sources.tsv", sep="\t", index_col="file")
    for name, source in data.DATASETS.items():
        for path in data.dataset_files(name):
            row = listed.loc[path.relative_to(real_data).as_posix()]
            assert source.addresses(path.name)[-1].endswith(f".com/{row.repository}/{row.commit}/{row.path}")


@pytest.mark.parametrize(
    ("name", "shape"),
    [
        ("letter", (20_000, 16, 26)),
        ("mushroom", (8_124, 117, 2)),
        ("delicious", (16_105, 500, 983)),
        ("jester", (7_200, 10, 90)),
        ("adult", (48_842, 108, 2)),
        ("magic", (19_020, 10, 2)),
        ("shuttle", (58_000, 9, 7)),
        ("pendigits", (10_992, 16, 10)),
        ("krkopt", (28_056, 6, 18)),
        ("dna", (3_186, 180, 3)),
        ("connect4", (67_557, 126, 3)),
        ("corel5k", (5_000, 499, 374)),
        ("mooccube", (7_156, 215, 215)),
        ("coco", (24_036, 139, 139)),
        ("oulad", (28_785, 38, 7)),
        ("satimage", (6_435, 36, 6)),
        ("optdigits", (5_620, 64, 10)),
        ("phoneme", (5_404, 5, 2)),
        ("spambase", (4_601, 57, 2)),
        ("nursery", (12_958, 27, 4)),
        ("wine", (4_893, 11, 6)),
        ("bibtex", (7_395, 1_000, 159)),
        ("yeast", (2_417, 103, 14)),
        ("degrees", (4_424, 212, 17)),
    ],
)
def test_each_data_set_has_its_published_size(real_data, name, shape):
    table = data.load_dataset(name)
    assert (*table.students.shape, table.outcomes.shape[1]) == shape
    assert data.DATASETS[name].students == shape[0]
    assert (len(table.student_features), len(table.titles)) == shape[1:]
    assert 0 <= table.students.min() < table.students.max() <= 1
    assert 0 <= table.outcomes.min() < table.outcomes.max() <= 1
    assert MOOCCourseEnv(dataset=name, part="tuning").observation_space.shape == shape[1:2]


def test_the_data_sets_agree_with_other_readers_and_published_counts(real_data):
    assert data.load_dataset("mushroom").outcomes.sum(axis=0).tolist() == [4_208, 3_916]
    assert data.load_dataset("letter").outcomes.sum(axis=0)[:3].tolist() == [789, 766, 736]
    assert data.load_dataset("delicious").outcomes.sum() / 16_105 == pytest.approx(19.02, abs=0.005)
    ratings = pd.read_csv(*data.dataset_files("jester"), header=None)
    complete, jester = ratings[(ratings != 99).all(axis=1)], data.load_dataset("jester")
    gauge = [5, 7, 8, 13, 15, 16, 17, 18, 19, 20]
    assert np.allclose(jester.students, (complete[gauge] + 10) / 20)
    assert np.allclose(jester.outcomes.toarray(), (complete.drop(columns=[0, *gauge]) + 10) / 20)


def test_the_tuning_tables_agree_with_other_readers_and_published_counts(real_data):
    for name, tags_a_row in [("bibtex", 2.402), ("yeast", 4.237)]:
        assert data.load_dataset(name).outcomes.sum(axis=1).mean() == pytest.approx(tags_a_row, abs=0.001)
    frame, wine = pd.read_csv(*data.dataset_files("wine"), sep="\t"), data.load_dataset("wine")
    assert np.array_equal(wine.outcomes.toarray(), pd.get_dummies(frame.pop("target")))
    assert np.allclose(pd.DataFrame(wine.students).rank(), frame.rank())
    known_later = ("Course", "Target", "Curricular", "Daytime")
    assert not any(name.startswith(known_later) for name in data.load_dataset("degrees").student_features)


def test_coco_agrees_with_joins_in_pandas(real_data):
    def read(name, **options):
        return pd.read_csv(data.data_folder() / "coco" / name, sep="\t", quoting=3, **options)

    graph, names = read("kg_final.txt"), read("e_map.txt", index_col="eid")["name"]
    categories = graph[graph.relation == 0].set_index("entity_head").entity_tail
    sizes = categories.value_counts()
    subjects = categories.groupby(level=0).agg(lambda pair: names[min(pair, key=sizes.get)])
    by_course = read("i2kg_map.txt", index_col="pid").eid.map(subjects)
    table = data.load_dataset("coco")
    for file, ours in [("valid.txt", table.students), ("test.txt", table.outcomes.toarray())]:
        rows = read(file, header=None)
        taken = pd.crosstab(rows[0], rows[1].map(by_course)).reindex(columns=table.titles, fill_value=0)
        assert np.array_equal(ours, taken > 0)

    levels = graph[graph.relation == 2].set_index("entity_head").entity_tail.map(names)
    share = (levels.reindex(subjects.index) == "beginner")[subjects == "web-development"].mean()
    catalog = MOOCCourseEnv(dataset="coco").catalog
    course = [catalog.title(each) for each in range(catalog.size)].index("web-development")
    features = dict(zip(catalog.feature_names, catalog.features(course), strict=True))
    assert (features["field=development"], features["level=beginner"]) == pytest.approx((1, share))


def test_mooccube_splits_each_learners_courses_in_halves(real_data):
    rows = pd.read_csv(data.dataset_files("mooccube")[0], sep="\t", header=None)
    taken = pd.crosstab(rows[rows[2] == 1][0], rows[rows[2] == 1][1])
    taken, table = taken[taken.sum(axis=1) > 1], data.load_dataset("mooccube")
    assert np.array_equal(table.students + table.outcomes.toarray(), taken)
    assert np.array_equal(table.students.sum(axis=1), taken.sum(axis=1) // 2)
    assert table.titles == [f"course {course}" for course in taken.columns]
    assert table.courses.points.sum(axis=0).max() == 106


def test_oulad_has_each_student_once_with_the_first_module(real_data):
    rows = pd.read_csv(*data.dataset_files("oulad")).sort_values("code_presentation", kind="stable")
    first, table = rows.drop_duplicates("id_student").code_module, data.load_dataset("oulad")
    assert dict(zip(table.titles, table.outcomes.sum(axis=0), strict=True)) == first.value_counts().to_dict()
    assert not any(name.startswith(("final", "id_", "code")) for name in table.student_features)
