"""How the files of the large data sets become texts and links. A recipe is called with their bytes.

The files are pinned by their hashes, so nothing here guards against faults in them.
"""

import csv
import gzip
import io
import zipfile
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from urllib.parse import unquote

import numpy as np

from mooc_bandit_env.data.recipes import Files

MOST_EVENTS = 30_000
"""Of a longer log, a fixed random sample of so many events is kept, so that an episode spans all its time."""
_RECENT_COURSES = 10
_PAYING_SECONDS = 30 * 24 * 3600

Courses = Mapping[Any, tuple[str, str]]
"""By each course's key: its title, and the text that is embedded."""


@dataclass(frozen=True, kw_only=True)
class Corpus:
    """A world before its texts become numbers. Students have either ``texts`` or ``taken`` courses."""

    courses: Courses
    """In the order of publication, if there is one."""
    paying: Sequence[Sequence[Any]]
    """For each student, the keys of the courses that pay 1."""
    texts: Sequence[str] | None = None
    taken: Sequence[Sequence[Any]] | None = None
    published: Sequence[int] | None = None


def hepth(files: Files) -> Corpus:
    """A new paper's title. The courses are all earlier papers, and those that it cites pay.

    The authors are left out, since they mostly predict self-citation.
    """
    papers = sorted(_records(files["cit-HepTh_nodes.csv"]), key=lambda row: (row["year"], int(row["id"])))
    titles = {int(row["id"]): " ".join(row["Title"].split()) for row in papers}
    places, cited = {paper: place for place, paper in enumerate(titles)}, defaultdict(list)
    for paper, source in np.loadtxt(io.BytesIO(gzip.decompress(files["cit-HepTh.txt.gz"])), int).tolist():
        if paper in places and source in places and places[source] < places[paper]:
            cited[paper].append(source)
    citing = [paper for paper in titles if paper in cited]
    return Corpus(
        courses={paper: (title, title) for paper, title in titles.items()},
        paying=[cited[paper] for paper in citing],
        texts=[titles[paper] for paper in citing],
        published=[places[paper] for paper in citing],
    )


def esco(files: Files) -> Corpus:
    """A vacancy's title. The courses are occupations, and the one with which it was tagged pays."""
    courses = {}
    for row in _records(files["occupations_en.csv"]):
        title = row["preferredLabel"]
        courses[row["conceptUri"]] = title, " ".join([title] * 3 + [row["altLabels"], row["description"]])
    rows = _records(files["titles.csv"]) + _records(files["titles.test.csv"])
    rows = [row for row in rows if row["vacancyTitle"] and row["conceptUri"] in courses]
    texts = [row["vacancyTitle"] for row in rows]
    return Corpus(courses=courses, paying=[[row["conceptUri"]] for row in rows], texts=texts)


def wordnet(files: Files) -> Corpus:
    """A concept's definition. The courses are all concepts, by their words, and its parents pay."""
    import yaml
    from tqdm import tqdm

    concepts: dict[str, Any] = {}
    for data in tqdm(files.values(), "Reading WordNet", unit="file", leave=False):
        concepts |= yaml.load(data, yaml.CBaseLoader)  # It makes nothing but texts, lists and dicts.
    children = [concept for concept in concepts.values() if "hypernym" in concept]
    return Corpus(
        courses={key: (", ".join(concept["members"]),) * 2 for key, concept in concepts.items()},
        paying=[concept["hypernym"] for concept in children],
        texts=[concept["definition"][0] for concept in children],
    )


def mooccubex(files: Files) -> Corpus:
    """The data has no titles. A course's text is the numbers of its neighbours in a knowledge graph."""
    with zipfile.ZipFile(io.BytesIO(files["preprocessed.zip"])) as archive:
        earlier, last, graph = (_rows(archive.read(f"{name}.txt")) for name in ("train", "test", "kg_final"))
    tags, histories = _tags(graph), [own[1:] + more[1:] for own, more in zip(earlier, last, strict=True)]
    keys = map(str, range(1 + max(map(int, tags))))
    return _halved(histories, {key: (f"course {key}", tags[key]) for key in keys})


def citeulike(files: Files) -> Corpus:
    """The data has no titles. A paper's text is the numbers of its tags. Each row begins with its length."""
    papers = enumerate(_rows(files["item-tag.dat"]))
    courses = {str(key): (f"paper {key}", " ".join(f"tag{tag}" for tag in row[1:])) for key, row in papers}
    return _halved(_shuffled(row[1:] for row in _rows(files["users.dat"])), courses)


def wikispeedia(files: Files) -> Corpus:
    """A student is an article, whose links are its courses. An article's text is its name and subjects."""
    subjects, links = _grouped(_rows(files["categories.tsv"])), _grouped(_rows(files["links.tsv"]))
    titles = {key: unquote(key).replace("_", " ") for (key,) in _rows(files["articles.tsv"])}
    courses = {key: (title, " ".join([title, *subjects[key]])) for key, title in titles.items()}
    return _halved(_shuffled(links.values()), courses)


def mars(files: Files) -> Corpus:
    columns = "name", "description", "Software", "Theme", "Difficulty"
    items = _records(files["items_en.csv"])
    courses = {row["item_id"]: (row["name"], " ".join(row[name] for name in columns)) for row in items}
    events = [
        (row["user_id"], row["item_id"], datetime.fromisoformat(f"{row['created_at']}Z").timestamp())
        for row in _records(files["implicit_ratings_en.csv"])
    ]
    return _stream(events, courses)


def udemy(files: Files) -> Corpus:
    """COCO's single courses. A course's text is its title, and the numbers of its neighbours in a graph."""
    tags, courses = _tags(_rows(files["kg_final.txt"])), {}
    for number, key, name, _ in _rows(files["i2kg_map.txt"], "\t")[1:]:
        title = name.replace("-", " ")
        courses[key] = title, f"{title} {tags[number]}"
    rows = _rows(files["valid.txt"]) + _rows(files["test.txt"])
    return _stream([(student, course, int(time)) for student, course, _, time in rows], courses)


def movietweetings(files: Files) -> Corpus:
    courses = {key: (title, f"{title} {genres}") for key, title, genres in _rows(files["movies.dat"], "::")}
    rows = _rows(files["ratings.dat"], "::")
    return _stream([(student, course, int(time)) for student, course, _, time in rows], courses)


def _halved(histories: Iterable[Sequence[str]], courses: Courses) -> Corpus:
    """The first half of a student's courses are taken, and the others pay."""
    kept = [own for own in histories if len(own) > 1]
    taken, paying = [own[: len(own) // 2] for own in kept], [own[len(own) // 2 :] for own in kept]
    return Corpus(courses=courses, paying=paying, taken=taken)


def _stream(events: Iterable[tuple[str, str, float]], courses: Courses) -> Corpus:
    """A round for each event of student, course and time. A course is published just after its first event.

    The student's last ten courses are taken, and the published ones of the next 30 days pay. An event with
    none of either kind is no round.
    """
    places: dict[str, int] = {}
    firsts: dict[str, dict[str, tuple[float, int, int]]] = defaultdict(dict)
    for turn, (student, course, time) in enumerate(sorted(events, key=lambda event: event[2])):
        if course in courses:
            firsts[student].setdefault(course, (time, turn, len(places)))
            places.setdefault(course, len(places))
    rounds = []
    for own in firsts.values():
        keys, times = list(own), [time for time, _, _ in own.values()]
        for step, (time, turn, published) in enumerate(own.values()):
            soon = keys[step : bisect_left(times, time + _PAYING_SECONDS)]
            if step and (paying := [key for key in soon if places[key] < published]):
                rounds.append((turn, keys[max(0, step - _RECENT_COURSES) : step], paying, published))
    sample = np.random.default_rng(0).permutation(len(rounds))[:MOST_EVENTS]
    _, taken, later, counts = zip(*sorted(rounds[row] for row in sample), strict=True)
    return Corpus(courses={key: courses[key] for key in places}, paying=later, taken=taken, published=counts)


def _shuffled(histories: Iterable[Sequence[str]]) -> list[list[str]]:
    generator = np.random.default_rng(0)
    return [generator.permutation(own).tolist() for own in histories]


def _tags(graph: Iterable[Sequence[str]]) -> dict[str, str]:
    """From rows of course, relation and value to a text for each course, with a word for each value."""
    values = _grouped((course, f"tag{value}") for course, _, value in graph)
    return defaultdict(str, {course: " ".join(own) for course, own in values.items()})


def _grouped(pairs: Iterable[Sequence[str]]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return groups


def _rows(data: bytes, separator: str | None = None) -> list[list[str]]:
    return [line.split(separator) for line in data.decode().splitlines() if line and line[0] != "#"]


def _records(data: bytes) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(data.decode(), newline="")))
