"""Slow, plain versions of the algorithms, written from their pseudocode.

Regions are lists of course ids and a node is a tuple of sides. They share with the real agents only the
course tree, read through the public ``Region``, and the rule for drawing random numbers.
"""

import itertools
import math

import numpy as np


def random_bits(key, index):
    z = (key + (index + 1) * 0x9E3779B97F4A7C15) % 2**64
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
    return (z ^ z >> 31) >> 1


class Plain:
    def __init__(self, env, seed):
        self.catalog = env.unwrapped.catalog
        self.key = int(np.random.default_rng(seed).integers(2**63))
        self.choices = 0
        self.regions = {(): self.catalog.root}
        self.members = {(): []}

    def courses(self, node):
        """The published courses of a node, by filtering its parent's."""
        if not node:
            return range(self.catalog.size)
        if node not in self.regions:
            self.courses(node[:-1])
            self.regions[node], self.members[node] = self.regions[node[:-1]].children[node[-1]], ([], 0)
        found, seen = self.members[node]
        if seen < self.catalog.size:
            found += [c for c in self.courses(node[:-1]) if c >= seen and c in self.regions[node]]
            self.members[node] = found, self.catalog.size
        return found

    def halves(self, node):
        return [half for half in ((*node, 0), (*node, 1)) if self.courses(half)]

    def start_choice(self):
        self.choices += 1
        draws = random_bits(self.key, self.choices)
        self.coins, self.lot = random_bits(draws, 0), random_bits(draws, 1)

    def best(self, nodes, value):
        """The node of largest value; among equals, a coin at each depth decides."""
        top = max(map(value, nodes))
        return min(
            (node for node in nodes if value(node) == top),
            key=lambda node: [side ^ (self.coins >> depth & 1) for depth, side in enumerate(node)],
        )

    def draw(self, courses):
        return courses[self.lot % len(courses)]


class PlainDSRHT(Plain):
    """Algorithm 4 with its scan over all units. RHT's plain version is ``TreeAgent``."""

    def __init__(self, env, seed, k1, m, k2, n_slices, z):
        super().__init__(env, seed)
        self.k1, self.m, self.k2, self.n, self.z = k1, m, k2, n_slices, z
        self.horizon, self.cells = env.unwrapped.horizon, {}

    def act(self, student):
        self.start_choice()
        cell = tuple(min(int(float(x) * self.n), self.n - 1) for x in student)
        self.rewards, self.E = self.cells.setdefault(cell, ({}, {}))
        units = [unit for unit in itertools.product((0, 1), repeat=self.z) if self.courses(unit)]
        self.node = self.best(units, self.estimate)
        while self.node in self.rewards and len(self.courses(self.node)) > 1:
            self.node = self.best(self.halves(self.node), self.estimate)
        self.course = self.draw(self.courses(self.node))
        return self.course

    def estimate(self, node):
        return self.E.get(node, math.inf)

    def update(self, reward):
        node = self.node
        if node in self.rewards and len(self.courses(node)) > 1:  # New courses have reached a leaf.
            node = next(half for half in self.halves(node) if self.course in self.courses(half))
        for depth in range(len(node), self.z - 1, -1):
            above = node[:depth]
            count, total = self.rewards.get(above, (0, 0.0))
            count, total = self.rewards[above] = count + 1, total + reward
            bound = (
                total / count + math.sqrt(self.k2 * math.log(self.horizon) / count) + self.k1 * self.m**depth
            )
            below = math.inf if above == node else max(map(self.estimate, self.halves(above)))
            self.E[above] = min(bound, below)


class PlainHCT(Plain):
    def __init__(self, env, seed, nu, rho, c, delta):
        super().__init__(env, seed)
        self.nu, self.rho, self.c, self.delta, self.t = nu, rho, c, delta, 1
        self.count, self.total, self.U, self.B, self.course = {}, {}, {}, {}, {}
        self.add((), (0,), (1,))

    def add(self, *nodes):
        for node in nodes:
            self.count[node], self.total[node], self.U[node], self.B[node] = 0, 0.0, math.inf, math.inf

    def log_term(self):
        t_plus = 2 ** (math.floor(math.log2(self.t)) + 1)
        c1 = (self.rho / (3 * self.nu)) ** (1 / 8)
        return math.log(1 / min(c1 * self.delta / t_plus, 1))

    def tau(self, node):
        return self.c**2 * self.log_term() / (self.nu * self.rho ** len(node)) ** 2

    def is_leaf(self, node):
        return (*node, 0) not in self.count

    def set_u(self, node):
        if count := self.count[node]:
            bonus = self.c * math.sqrt(self.log_term() / count)
            self.U[node] = self.total[node] / count + self.nu * self.rho ** len(node) + bonus

    def set_b(self, node):
        below = math.inf if self.is_leaf(node) else max(self.B[half] for half in self.halves(node))
        self.B[node] = min(self.U[node], below)

    def act(self, student):
        self.start_choice()
        if math.log2(self.t).is_integer():
            for node in sorted(self.count, key=len, reverse=True):
                self.set_u(node)
                self.set_b(node)
        node = ()
        while node == () or (not self.is_leaf(node) and self.count[node] >= self.tau(node)):
            node = self.best(self.halves(node), self.B.get)
        self.node = node
        return self.course.setdefault(node, self.draw(self.courses(node)))

    def update(self, reward):
        node = self.node
        self.count[node] += 1
        self.total[node] += reward
        self.set_u(node)
        for depth in range(len(node), -1, -1):
            self.set_b(node[:depth])
        if self.is_leaf(node) and self.count[node] >= self.tau(node) and len(self.courses(node)) > 1:
            self.add((*node, 0), (*node, 1))
        self.t += 1


class PlainACR(Plain):
    """Reads the whole history every round, for the exact ball and for the one on the grid."""

    def __init__(self, env, seed, A, radius, exact):
        super().__init__(env, seed)
        self.A, self.exact = A, exact
        self.d_x, self.d_c = env.observation_space.shape[0], env.action_space.shape[0]
        self.r0 = radius * math.sqrt(self.d_x)
        self.students, self.played, self.rewards = [], [], []

    def begin_epoch(self, epoch):
        depth = math.floor(epoch * self.d_c / (self.d_x + self.d_c + 2))
        self.r = self.r0 * 2 ** (-epoch / (self.d_x + self.d_c + 2))
        self.last_round = 2 ** (epoch + 1) - 1
        nodes = itertools.product((0, 1), repeat=depth)
        self.clusters = {node: list(self.courses(node)) for node in nodes if self.courses(node)}
        self.cluster_of = {course: node for node, courses in self.clusters.items() for course in courses}

    def act(self, student):
        self.start_choice()
        t, centre = len(self.rewards) + 1, student.astype(float)
        if math.log2(t).is_integer():
            self.begin_epoch(int(math.log2(t)))
        if not self.exact:
            slices = math.floor(1 / self.r) + 1
            centre, t = (np.floor(centre * slices) + 0.5) / slices, self.last_round
        rewards = {node: [] for node in self.clusters}
        distances = np.linalg.norm(np.reshape(self.students, (-1, self.d_x)) - centre, axis=1)
        for past in np.flatnonzero(distances <= self.r):
            rewards[self.cluster_of[self.played[past]]].append(self.rewards[past])
        index = {
            node: np.cumsum(own)[-1] / len(own) + math.sqrt(self.A * math.log(t) / len(own))
            if own
            else math.inf
            for node, own in rewards.items()
        }
        self.students.append(student.astype(float))
        self.played.append(self.draw(self.clusters[self.best(list(index), index.get)]))
        return self.played[-1]

    def update(self, reward):
        self.rewards.append(reward)
