"""Small environments and loops that several test files use."""

import csv
import functools
import tempfile
from pathlib import Path

import gymnasium as gym
import numpy as np
from scipy import sparse

from mooc_bandit_env import EmbeddedWorld


def make(**arguments):
    return gym.make("mooc_bandit_env:MOOCCourse-v0", **arguments)


def made_up_table(rows=300, seed=0):
    """Courses with repeated features, three platforms and launch dates out of row order."""
    generator = np.random.default_rng(seed)
    return {
        "hours": generator.integers(1, 40, rows).tolist(),
        "level": generator.choice(["Beginner", "Intermediate", "Advanced"], rows).tolist(),
        "subject": generator.choice(["Art", "Law", "Maths", "Music"], rows).tolist(),
        "site": generator.choice(["North", "South", "West"], rows).tolist(),
        "launched": (np.datetime64("2015-01-01") + generator.integers(0, 2000, rows)).astype(str).tolist(),
    }


@functools.cache
def _own_folder():
    return tempfile.TemporaryDirectory()


@functools.cache
def _made_up_file(rows, seed):
    """A file is read once for many environments, and a dict is read for each."""
    table, path = made_up_table(rows, seed), Path(_own_folder().name, f"courses-{rows}-{seed}.csv")
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([table, *zip(*table.values(), strict=True)])
    return path


def make_listed(rows=300, seed=0, **arguments):
    """A real catalogue that grows through the episode."""
    arguments = {"features": "hours,level,subject", "launch": "launched", **arguments}
    return make(catalog=_made_up_file(rows, seed), **arguments)


def play(env, agent, rounds, seed=0):
    """The infos of ``rounds`` rounds from a reset."""
    student, _ = env.reset(seed=seed)
    infos = []
    for _ in range(rounds):
        action = agent.act(student)
        following, reward, _, _, info = env.step(action)
        agent.update(student, action, reward)
        infos.append({**info, "reward": reward})
        student = following
    return infos


def make_log(env, rounds):
    """Random rounds: students, actions, rewards and courses."""
    generator, catalog = np.random.default_rng(0), env.unwrapped.catalog
    student, rows = env.reset(seed=0)[0], []
    for _ in range(rounds):
        course = int(generator.integers(catalog.size))
        following, reward, *_ = env.step(catalog.action(course))
        rows.append((student, catalog.action(course), reward, course))
        student = following
    return [np.array(column) for column in zip(*rows, strict=True)]


def make_labelled(features=3, courses=3, rows=300, **arguments):
    """Courses without features; the right one is that of the largest of the first features."""
    students = np.random.default_rng(0).random((rows, features))
    return make(students=students, outcomes=students[:, :courses].argmax(axis=1), **arguments)


def cosines_of(students, courses):
    lengths = np.outer(np.linalg.norm(students, axis=1), np.linalg.norm(courses, axis=1))
    return students @ courses.T / np.where(lengths > 0, lengths, 1)


def embedded_parts(students=300, courses=400, width=32, grows=True, seed=0):
    """A student is near a course that they have taken and one that pays. Course 1 pays for half of them."""
    generator = np.random.default_rng(seed)
    vectors = generator.normal(size=(courses, width))
    published = np.linspace(courses // 8 if grows else courses, courses, students).astype(int)
    taken, paying = np.array([2 + generator.choice(count - 2, 2, replace=False) for count in published]).T
    outcomes, marks = np.zeros((2, students, courses))
    outcomes[range(students), paying] = marks[range(students), taken] = 1
    outcomes[:, 1] = generator.random(students) < 0.5
    return {
        "students": 2 * vectors[taken] + vectors[paying] + generator.normal(size=(students, width)),
        "courses": vectors,
        "outcomes": sparse.csr_array(outcomes),
        "published": published if grows else None,
        "taken": sparse.csr_array(marks),
    }


def make_embedded(parts=None, **arguments):
    return make(world=EmbeddedWorld(**(parts or embedded_parts())), **arguments)
