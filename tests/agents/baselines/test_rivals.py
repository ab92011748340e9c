"""The suite's rivals against plain, slow versions of their rules, choice for choice."""

import math
from collections import defaultdict, deque
from dataclasses import fields
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import polars as pl
import pytest
from scipy.stats import norm

from mooc_agents.baselines.linucb import LinUCB
from mooc_agents.baselines.thompson import Thompson
from mooc_agents.baselines.ucb1 import UCB1
from mooc_agents.baselines.zooming import Zooming
from mooc_bandit_env.catalog import state_of
from mooc_bandit_env.catalog.protocol import path
from mooc_bandit_env.compiled.kernels import call
from mooc_bandit_env.compiled.streams import random_bits
from mooc_experiments.running import Player

RIVALS = [UCB1, Thompson, LinUCB, Zooming]
TUNING_WORLD = 1_000_000


def make(kind="Course", **settings):
    return gym.make(f"mooc_bandit_env:MOOC{kind}-v0", world_seed=TUNING_WORLD, **settings).unwrapped


def small_world(kind):
    shape = {"horizon": 250, "context_dim": 2, "course_dim": 3}
    if kind == "generated":
        return make(courses=3, growth=30, **shape)
    return make("CourseLateSubject", courses=14, **shape)


def bits(key, index):
    return call(random_bits, key, index)


class Plain:
    """Keeps every reward, and works everything out afresh from them."""

    def __init__(self, env, agent):
        self.catalog, self.settings, self.horizon = env.catalog, agent.settings, env.horizon
        self.key, self.choices = agent._state.tally["key"].item(), 0
        self.rewards, self.paths = defaultdict(list), []

    def begin_choice(self):
        self.choices += 1
        self.draws = bits(self.key, self.choices)
        self.paths += [
            call(path, state_of(self.catalog).tree, c) for c in range(len(self.paths), self.catalog.size)
        ]

    def draw(self, sides, depth, draws):
        members = self.members(sides, depth)
        return members[bits(draws, 1) % len(members)]

    def members(self, sides, depth):
        return [c for c in range(self.catalog.size) if (self.paths[c] - sides) % 2**depth == 0]

    def cell(self, student):
        return tuple((student.astype(float) * self.settings.n_slices).astype(int))

    def cluster(self, course):
        return self.paths[course] % 2**self.settings.depth

    def clusters(self):
        return list(dict.fromkeys(map(self.cluster, range(self.catalog.size))))

    def learn(self, student, course, reward):
        self.rewards[self.cell(student), self.cluster(course)].append(reward)


class PlainUCB1(Plain):
    def allowed(self, student):
        arms = {cluster: self.rewards[self.cell(student), cluster] for cluster in self.clusters()}
        plays = sum(len(seen) for (cell, _), seen in self.rewards.items() if cell == self.cell(student))
        index = {
            cluster: np.mean(seen) + self.settings.c * math.sqrt(2 * math.log(plays) / len(seen))
            if seen
            else math.inf
            for cluster, seen in arms.items()
        }
        tied = [cluster for cluster in arms if index[cluster] == max(index.values())]
        return [self.draw(tied[bits(self.draws, 2) % len(tied)], self.settings.depth, self.draws)]


class PlainThompson(Plain):
    NORMALS = norm.ppf((np.arange(4096) + 0.5) / 4096)

    def allowed(self, student):
        def sample(cluster):
            seen = self.rewards[self.cell(student), cluster]
            prior, each = self.settings.spread**-2, self.settings.noise**-2
            precision = prior + each * len(seen)
            normal = self.NORMALS[bits(self.draws, 2 + cluster) % 4096]
            return (prior / 2 + each * sum(seen)) / precision + normal / math.sqrt(precision)

        return [self.draw(max(self.clusters(), key=sample), self.settings.depth, self.draws)]


class PlainLinUCB(Plain):
    def features(self, student, point):
        u = np.r_[1, 2 * (student.astype(float) * self.settings.n_slices % 1) - 1]
        return np.concatenate([u, *(np.r_[c * u, c * c] for c in 2 * point[: self.settings.axes] - 1)])

    def learn(self, student, course, reward):
        point = self.catalog.features(course)
        row = self.features(student, point), reward, point
        self.rewards[self.cell(student), self.cluster(course)].append(row)

    def model(self, student, cluster):
        rows, size = self.rewards[self.cell(student), cluster], len(self.features(student, np.zeros(3)))
        design = np.array([row[0] for row in rows]).reshape(-1, size)
        gram = self.settings.ridge * np.eye(size) + design.T @ design
        return gram, np.linalg.solve(gram, design.T @ np.array([row[1] - 1 for row in rows]))

    def top(self, student, cluster):
        """Axis by axis, the best of the span's ends and the vertex of a parabola through three points."""
        theta, point = self.model(student, cluster)[1], np.full(3, 0.5)
        seen = np.array([row[2] for row in self.rewards[self.cell(student), cluster]])
        for axis in range(self.settings.axes):

            def height(value, axis=axis):
                return theta @ self.features(student, np.where(np.arange(3) == axis, value, point))

            left, middle, right = map(height, (-1, 0, 1))
            low, high = seen[:, axis].min(), seen[:, axis].max()
            vertex = np.clip((left - right) / (2 * (left + right - 2 * middle)), low, high)
            point[axis] = max((low, high, vertex), key=height)
        return theta @ self.features(student, point), point

    def allowed(self, student):
        tops = [self.top(student, k) for k in self.clusters() if self.rewards[self.cell(student), k]]
        point = max(tops, key=lambda top: top[0])[1] if tops else np.full(3, 0.5)
        points = self.catalog.features(np.arange(self.catalog.size))
        shortlist = [np.linalg.norm((points - point) * self.catalog.weights, axis=1).argmin()]
        for number in range(3):
            own = bits(self.draws, number)
            shortlist.append(self.draw(self.paths[shortlist[0]], 5 * number + bits(own, 0) % 5, own))

        def index(course):
            gram, theta = self.model(student, self.cluster(course))
            phi = self.features(student, points[course])
            return theta @ phi + self.settings.alpha * math.sqrt(phi @ np.linalg.solve(gram, phi))

        return [max(shortlist, key=index)]


class PlainZooming(Plain):
    """A flat list of the active boxes. ``sides`` has the three course features, then the student's two."""

    def __init__(self, env, agent):
        super().__init__(env, agent)
        self.whole = np.r_[self.catalog.weights, [self.settings.student_weight] * 2]
        root = {"sides": self.whole, "low": np.zeros(2), "path": 0, "depth": 0, "rewards": [0.5]}
        self.active = [SimpleNamespace(**root)]

    def diameter(self, box):
        return np.linalg.norm(box.sides) / np.linalg.norm(self.whole)

    def holding(self, student):
        return [
            box
            for box in self.active
            if ((box.low <= student) & (student < box.low + box.sides[3:] / self.whole[3:])).all()
        ]

    def index(self, box):
        confidence = self.settings.c * math.sqrt(math.log(self.horizon) / len(box.rewards))
        return np.mean(box.rewards) + self.settings.lipschitz * self.diameter(box) + confidence

    def allowed(self, student):
        """Two new halves tie."""
        boxes = [box for box in self.holding(student) if self.members(box.path, box.depth)]
        highest = max(map(self.index, boxes))
        return [self.draw(b.path, b.depth, self.draws) for b in boxes if self.index(b) > highest - 1e-12]

    def learn(self, student, course, reward):
        (box,) = (b for b in self.holding(student) if self.paths[course] % 2**b.depth == b.path)
        box.rewards.append(reward)
        if len(box.rewards) - 1 < self.settings.patience / self.diameter(box) ** 2:
            return
        self.active = [other for other in self.active if other is not box]
        halved = np.arange(5) == box.sides.argmax()
        sides = box.sides / (1 + halved)
        for side in (0, 1):
            half = SimpleNamespace(**vars(box) | {"sides": sides, "rewards": [np.mean(box.rewards)]})
            half.low = box.low + side * (halved * sides / self.whole)[3:]
            if halved[:3].any():
                half.path, half.depth = box.path + side * 2**box.depth, box.depth + 1
            self.active.append(half)


PAIRS = [
    (UCB1, PlainUCB1, {"depth": 4, "n_slices": 2, "c": 0.2}),
    (Thompson, PlainThompson, {"depth": 4, "n_slices": 2}),
    (LinUCB, PlainLinUCB, {"depth": 1, "n_slices": 2, "axes": 2}),
    (Zooming, PlainZooming, {"student_weight": 0.6, "patience": 0.5}),
]


@pytest.mark.parametrize(("world", "delay"), [("generated", 0), ("listed", 7)])
@pytest.mark.parametrize(("rival", "plain", "settings"), PAIRS, ids=[pair[0].__name__ for pair in PAIRS])
def test_each_choice_is_that_of_the_plain_version(rival, plain, settings, world, delay):
    """Over an episode in which the catalogue grows, and the start of one in which it has shrunk again."""
    env = small_world(world)
    agent = rival(env, seed=1, **settings)
    slow, chosen = plain(env, agent), set()
    for seed, rounds in enumerate([env.horizon, 60]):
        (student, _), waiting = env.reset(seed=seed), deque()
        for _ in range(rounds):
            slow.begin_choice()
            action, allowed = agent.act(student), slow.allowed(student)
            course = env.catalog.resolve(action)
            assert course in allowed
            chosen.add(course)
            following, reward, *_ = env.step(action)
            waiting.append((student, action, course, reward))
            if len(waiting) > delay:
                student, action, course, reward = waiting.popleft()
                agent.update(student, action, reward)
                slow.learn(student, course, reward)
            student = following
    assert len(chosen) >= 10


@pytest.mark.parametrize("rival", RIVALS)
def test_it_learns_from_a_log_alone_and_recommends_what_it_learnt(rival):
    env, generator = make(courses=2000, growth=1), np.random.default_rng(0)
    agent = rival(env, seed=0)
    assert math.isnan(agent.recommend([0.5] * 4)[0].estimate)
    students, courses = generator.random((4000, 4)), generator.integers(2000, size=4000).tolist()
    rewards = list(map(env.expected_reward, students, courses))
    agent.update(students, [env.catalog.action(course) for course in courses], rewards)
    tops = [agent.recommend(student, 3) for student in students[:40]]
    earned = np.mean([env.expected_reward(x, top[0].course) for x, top in zip(students, tops, strict=False)])
    assert earned > np.mean(rewards) + 0.15
    assert np.mean([top[0].estimate for top in tops]) == pytest.approx(earned, abs=0.15)
    assert all(top[0].estimate >= top[1].estimate >= top[2].estimate for top in tops)


def player_of(rival, rounds):
    env = make(horizon=rounds)
    return Player(env, rival(env, seed=0), seed=0, marks=np.array([rounds // 2, rounds]), delay=20)


@pytest.mark.parametrize("rival", RIVALS)
def test_it_halves_the_regret_of_chance_and_resumes_exactly(rival):
    whole, resumed = player_of(rival, 10_000), player_of(rival, 10_000)
    whole.advance(3000)
    resumed.restore({name: array.copy() for name, array in whole.snapshot().items()})
    for player in (whole, resumed):
        player.advance(7000)
    regret = whole.curves()["regret"]
    assert regret.tolist() == resumed.curves()["regret"].tolist()
    env, generator = make(), np.random.default_rng(0)
    by_chance = [
        env.expected_reward(x, env.best_course(x)) - env.expected_reward(x, int(generator.integers(10_000)))
        for x in generator.random((300, 4))
    ]
    assert (regret[1] - regret[0]) / 5000 < 0.5 * np.mean(by_chance)


@pytest.mark.parametrize("rival", RIVALS)
def test_it_finds_a_course_added_to_an_empty_corner_of_a_table(rival):
    table = pl.DataFrame({"a": [0.0, 0.1, 0.2, 1.0], "b": [0.0, 0.5, 1.0, 1.0]})
    env = make(catalog=table, features=["a", "b"])
    agent, student = rival(env, seed=0), env.reset(seed=0)[0]

    def play(rounds):
        for _ in range(rounds):
            course = env.catalog.resolve(action := agent.act(student))
            agent.update(student, action, 0.9 if course == 4 else 0.2)
        return course

    play(30)
    env.add_courses([{"a": 0.9, "b": 0.1}])
    assert play(300) == agent.recommend(student)[0].course == 4


@pytest.mark.parametrize("rival", RIVALS)
def test_the_defaults_lie_within_at_most_four_search_ranges(rival):
    searched = [setting for setting in fields(rival.Settings) if setting.metadata["search"]]
    assert 3 <= len(searched) <= 4
    defaults = rival(make()).settings
    assert all(
        s.metadata["search"][0] <= getattr(defaults, s.name) <= s.metadata["search"][1] for s in searched
    )


@pytest.mark.parametrize("rival", [UCB1, Thompson, LinUCB])
def test_a_grid_too_large_for_memory_is_refused(rival):
    with pytest.raises(ValueError, match=r"depth=10 and n_slices=2 make 67,108,864 .* lower one"):
        rival(make("CourseIrrelevant"), depth=10, n_slices=2)
