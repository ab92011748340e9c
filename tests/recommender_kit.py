"""A made-up platform whose true click rates are known."""

import numpy as np
import polars as pl

from mooc_agents import ModelAgent, Recommender

SUBJECTS = ["Art", "Law", "Maths"]
COURSES = [
    {"code": f"{subject[0]}{n}", "title": f"{subject} {n}", "subject": subject, "price": 10 * n}
    for subject in SUBJECTS
    for n in (1, 2)
]
CODES = [course["code"] for course in COURSES]
STUDENTS = [{"user": 100 + n, "interest": SUBJECTS[n % 3], "age": 20 + n // 3} for n in range(60)]
RATES = np.array(
    [[0.1 + (s["interest"] == c["subject"]) * c["price"] / 30 for c in COURSES] for s in STUDENTS]
)
ROLES = {"course": "code", "reward": "clicked", "student": "user"}


class Averages(ModelAgent):
    def __init__(self, env, *, seed=None):
        super().__init__(env, seed=seed)
        self.rewards = {}

    def score(self, student, courses):
        return np.array([np.mean(self.rewards.get(course, 0)) for course in courses])

    def learn(self, student, course, reward):
        self.rewards.setdefault(course, []).append(reward)


def log(rows, seed=0, offers=None):
    """`offers` has each course's chance of being offered, and is uniform by default."""
    rng, offers = np.random.default_rng(seed), np.full(6, 1 / 6) if offers is None else np.array(offers)
    users, courses = rng.integers(len(STUDENTS), size=rows), rng.choice(6, rows, p=offers)
    clicked = 1 * (rng.random(rows) < RATES[users, courses])
    return pl.DataFrame(
        {"user": 100 + users, "code": np.array(CODES)[courses], "clicked": clicked, "chance": offers[courses]}
    )


def new(courses=COURSES, **arguments):
    return Recommender(courses, STUDENTS, **{"course_id": "code", "seed": 0, **arguments})


def trained(rows=1500, **arguments):
    recommender = new(**arguments)
    recommender.learn_from(log(rows), **ROLES)
    return recommender


def estimates(recommender, record=STUDENTS[0]):
    return {each.course: each.estimate for each in recommender.recommend(record, 1000)}


def serve(recommender, rounds=30):
    """Choose and learn for a while, and return the choices as text, in which NaN equals NaN."""
    choices = []
    for turn in range(rounds):
        choice = recommender.choose(STUDENTS[turn % 60])
        recommender.learn(STUDENTS[turn % 60], choice.course, turn % 3 == 0)
        choices.append(repr(choice))
    return choices
