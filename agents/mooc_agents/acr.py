"""Adaptive Clustering Recommendation: a reconstruction, after Song, Tekin and van der Schaar.

Only their abstract and Hou et al.'s description were at hand, so the rules here are ours.

Epoch l lasts 2^l rounds. With d = d_X + d_C, its arms are the clusters at depth floor(l d_C / (d + 2))
of the catalogue known when it starts, and its radius is r = r0 2^(-l / (d + 2)). A round plays a uniform
course of the cluster with the largest

    index = mean + sqrt(A ln t / count)         over past rounds whose student lies within r

With many student features that depth stays near 0, so it is at least min(l, ``min_depth``). In a
catalogue of at most ``per_course`` courses, each known course is a cluster, whose number is its id.
Where many features matter, clusters hardly differ on average, so each plays only a ``sample`` of its courses.

The exact ball reads the whole history each round. The fast one is centred on the nearest point of a
grid, keeps its indices up to date as rewards come, and so takes t to be the epoch's last round.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from mooc_agents.base import (
    CompiledAgent,
    Settings,
    StateSchema,
    better_side,
    cluster_estimates,
    draw_course,
    integer,
    next_draws,
    protocol,
    real,
    require,
    stored,
    switch,
    within,
)
from mooc_agents.trees import MEMBER, TreeView, cell_of, defaults, enlarged, find_balls, view
from mooc_bandit_env.catalog import MAX_DEPTH, ROOT, Region, Tree, child, is_empty, path, region_at
from mooc_bandit_env.compiled import (
    Floats,
    Ints,
    Records,
    Singles,
    call,
    implements,
    kernel,
    random_below,
    random_bits,
)
from mooc_bandit_env.storage import Arrays

__all__ = ["ACR"]

_MAX_DEPTH = 22
_MAX_BALLS = 4096
_MAX_ARMS = 2**23
_NOTABLE = 1.2
_PAST = np.dtype([("reward", "f8"), ("finest_cluster", "i4")])
"""``finest_cluster`` is the cluster at ``_MAX_DEPTH``, or with ``by_course`` the course."""
_ARM = np.dtype([("total", "f8"), ("count", "u4")])


class _Epoch(NamedTuple):
    students: Singles
    past: Records
    tally: Records
    arms: Records
    """[ball, cluster]"""
    indices: Floats
    """[ball]: a heap with the clusters' indices as leaves and the larger child's above them."""
    has_courses: Any
    members: Records
    """Working space for ``find_balls``."""
    last_round: int
    known: int
    """Courses published when the epoch began."""
    met: int
    """Courses that a reset has withdrawn are taken in again as they return, up to this many."""
    depth: int
    radius: float
    n_slices: int
    A: float
    exact: bool
    by_course: bool
    """Whether each course is a cluster. It stays so however the catalogue grows."""
    sample: int


@kernel
def _reversed_bits(bits: int, length: int) -> int:
    """A path as a cluster's number, left to right, and back."""
    result = 0
    for position in range(length):
        result = result << 1 | (bits >> position) & 1
    return result


@kernel
def _index(epoch: _Epoch, ball: int, cluster: int, log_round: float) -> float:
    arm = epoch.arms[ball, cluster]
    if not epoch.has_courses[cluster]:
        return -np.inf
    return float(arm.total / arm.count + math.sqrt(epoch.A * log_round / arm.count)) if arm.count else np.inf


@kernel
def _rank_clusters(epoch: _Epoch, ball: int, log_round: float) -> None:
    heap, clusters = epoch.indices[ball], 1 << epoch.depth
    for cluster in range(clusters):
        heap[clusters + cluster] = _index(epoch, ball, cluster, log_round)
    for node in range(clusters - 1, 0, -1):
        heap[node] = max(heap[2 * node], heap[2 * node + 1])


@kernel
def _rerank_cluster(epoch: _Epoch, ball: int, cluster: int, log_round: float) -> None:
    heap, node = epoch.indices[ball], (1 << epoch.depth) + cluster
    value = _index(epoch, ball, cluster, log_round)
    while node and heap[node] != value:
        heap[node] = value
        value, node = max(value, heap[node ^ 1]), node >> 1


@kernel
def _count_reward(epoch: _Epoch, ball: int, round_index: int) -> int:
    """Credit a past round to its cluster within a ball, and return the cluster."""
    past = epoch.past[round_index]
    cluster = past.finest_cluster >> (0 if epoch.by_course else _MAX_DEPTH - epoch.depth)
    if cluster >> epoch.depth:  # The course is newer than the epoch, and the next one credits it.
        return 0
    epoch.arms[ball, cluster].total += past.reward
    epoch.arms[ball, cluster].count += 1
    return int(cluster)


@kernel
def _ball_of(epoch: _Epoch, student: Singles) -> int:
    """The row of ``arms`` and ``indices`` that serves a student."""
    if not epoch.exact:
        return cell_of(student, epoch.n_slices)
    for arm in epoch.arms[0]:
        arm.total, arm.count = 0.0, 0
    for round_index in range(epoch.tally[0].rounds):
        squared = 0.0
        for feature in range(len(student)):
            squared += (np.float64(student[feature]) - epoch.students[round_index, feature]) ** 2
        if squared <= epoch.radius**2:
            _count_reward(epoch, 0, round_index)
    _rank_clusters(epoch, 0, math.log(epoch.tally[0].rounds + 1))
    return 0


@kernel
def _sampled(epoch: _Epoch, tree: Tree, cluster: int, pick: int) -> int:
    """One of the courses that a cluster plays in this epoch."""
    region = region_at(tree, _reversed_bits(cluster, epoch.depth), epoch.depth)
    of_cluster = random_bits(random_bits(epoch.tally[0].key, -epoch.last_round), (1 << epoch.depth) + cluster)
    return draw_course(tree, epoch.known, region, epoch.depth, random_bits(of_cluster, pick))


@implements(protocol.choose, _Epoch)
def _choose(epoch: _Epoch, tree: Tree, published: int, student: Singles) -> int:
    draws, heap = next_draws(epoch.tally), epoch.indices[_ball_of(epoch, student)]
    node, region = 1, ROOT
    for depth in range(epoch.depth):
        side = better_side(heap[2 * node], heap[2 * node + 1], draws, depth)
        node, region = 2 * node + side, child(tree, region, depth, side)
    if epoch.by_course:
        return node - (1 << epoch.depth)
    if epoch.sample:
        return _sampled(epoch, tree, node - (1 << epoch.depth), random_below(draws, 1, epoch.sample))
    return draw_course(tree, epoch.known, region, epoch.depth, draws)


@implements(protocol.learn, _Epoch)
def _learn(epoch: _Epoch, tree: Tree, published: int, student: Singles, course: int, reward: float) -> None:
    latest = epoch.tally[0].rounds - 1
    for feature in range(len(student)):
        epoch.students[latest, feature] = student[feature]
    epoch.past[latest].reward = reward
    cluster = course if epoch.by_course else _reversed_bits(path(tree, course), _MAX_DEPTH)
    epoch.past[latest].finest_cluster = cluster
    if not epoch.exact:
        log_round = math.log(epoch.last_round)
        count = find_balls(student, epoch.n_slices, epoch.radius, epoch.members)
        for ball in epoch.members[0, :count]:
            _rerank_cluster(epoch, ball.number, _count_reward(epoch, ball.number, latest), log_round)


@implements(protocol.is_ready, _Epoch)
def _is_ready(epoch: _Epoch, published: int) -> bool:
    have_returned = epoch.known < min(epoch.met, published) and published >= min(
        epoch.met, _NOTABLE * epoch.known
    )
    has_room = epoch.tally[0].rounds < min(epoch.last_round, len(epoch.past))
    return bool(has_room and published >= epoch.known and not have_returned)


def _begin(epoch: _Epoch, tree: Tree, rounds: int) -> None:
    """Form the clusters again, and credit the first ``rounds`` of the history to them."""
    has_changed = False
    for cluster in range(1 << epoch.depth):
        region = region_at(tree, _reversed_bits(cluster, epoch.depth), epoch.depth)
        has_courses = cluster < epoch.known if epoch.by_course else not is_empty(tree, epoch.known, region)
        has_changed |= epoch.has_courses[cluster] != has_courses
        epoch.has_courses[cluster] = has_courses
    if epoch.exact or not has_changed:
        return
    for round_index in range(rounds):
        count = find_balls(epoch.students[round_index], epoch.n_slices, epoch.radius, epoch.members)
        for ball in epoch.members[0, :count]:
            _count_reward(epoch, ball.number, round_index)
    for number in range(len(epoch.arms)):
        _rank_clusters(epoch, number, math.log(epoch.last_round))


def _find_paths(epoch: _Epoch, tree: Tree, clusters: Ints, paths: Ints) -> None:
    """Fill a row of ``paths`` for each cluster, with those of the courses that it plays."""
    for row, cluster in enumerate(clusters):
        for pick in range(paths.shape[1]):
            paths[row, pick] = path(
                tree, cluster if epoch.by_course else _sampled(epoch, tree, cluster, pick)
            )


@dataclass(frozen=True)
class _Settings(Settings):
    A: float = real("the weight of the confidence term", 0, search=(1e-5, 0.5))
    radius: float = real(
        "r0, the first ball's radius, as a share of the diameter of student space",
        0,
        ends="(]",
        search=(0.1, 1.5),
    )
    per_course: int = integer(
        "in a catalogue of at most this many courses, each is a cluster", 0, 2**16, search=(64, 4096)
    )
    min_depth: int = integer(
        "the depth to which clusters go down by a level each epoch", 0, _MAX_DEPTH, search=(0, 13)
    )
    sample: int = integer(
        "the courses that a cluster draws to play in an epoch; 0 for all", 0, 8, search=(0, 3)
    )
    exact: bool = switch("centre the ball on the student, at a cost quadratic in the rounds", default=False)


class ACR(TreeView, CompiledAgent):
    """UCB over clusters of courses, from the past rounds of nearby students. A reconstruction.

    Its settings are `A`, `radius`, `per_course`, `min_depth`, `sample` and `exact`.
    """

    Settings = _Settings

    @classmethod
    def theory(cls, env: Any, *, seed: int | None = None, **settings: Any) -> Self:
        """The agent with Hoeffding's A = 2, and a first ball that holds the whole cube from its centre."""
        return cls(env, seed=seed, **{"A": 2.0, "radius": 0.5, **settings})

    @property
    def _schema(self) -> StateSchema:  # type: ignore[override]
        return StateSchema(
            "members" + " arms indices" * self.settings.exact, "students past", infinite="indices"
        )

    def _with_defaults(self, settings: _Settings) -> _Settings:
        if None not in (settings.A, settings.radius):  # These two specify the plain rule in full.
            settings = settings.filled(per_course=0, min_depth=0, sample=0)
        return settings.filled(**defaults.acr(self._problem))

    def _first_state(self) -> _Epoch:
        students = np.zeros((0, self._problem.context_dim), np.float32)
        is_small = defaults.reachable_courses(self._problem) <= self.settings.per_course
        past, tally = np.zeros(0, _PAST), np.zeros(1, protocol.TALLY)
        return self._epoch(0, students, past, tally, by_course=is_small)._replace(last_round=0)

    def _epoch(
        self, number: int, students: Singles, past: Records, tally: Records, by_course: bool, courses: int = 1
    ) -> _Epoch:
        """With ``by_course``, it has a cluster for each of so many ``courses``."""
        context_dim = self._problem.context_dim
        pace = context_dim + self._problem.course_dim + 2
        by_rule = max(defaults.acr_depth(self._problem, number), min(number, self.settings.min_depth))
        depth = min((courses - 1).bit_length() if by_course else by_rule, _MAX_DEPTH)
        radius = self.settings.radius * math.sqrt(context_dim) * 2 ** (-number / pace)
        most_slices = int((min(_MAX_BALLS, _MAX_ARMS >> depth) + 0.5) ** (1 / context_dim))
        n_slices = 1 if self.settings.exact else int(min(1 / radius + 1, most_slices))
        balls = n_slices**context_dim
        tally["nodes"] = balls << depth
        return _Epoch(
            students=students,
            past=past,
            tally=tally,
            arms=np.zeros((balls, 1 << depth), _ARM),
            indices=np.zeros((balls, 2 << depth)),
            has_courses=np.zeros(1 << depth, np.bool_),
            members=np.zeros((2, balls + 1), MEMBER),
            last_round=(2 << number) - 1,
            known=self._catalog.size,
            met=self._courses_seen if self._courses_seen > self._catalog.size else 0,
            depth=depth,
            radius=radius,
            n_slices=n_slices,
            A=self.settings.A,
            exact=self.settings.exact,
            by_course=by_course,
            sample=self.settings.sample,
        )

    def _prepare(self) -> Any:
        epoch, expected = self._state, self._problem.horizon + 1
        if self.rounds == len(epoch.past):
            students, past = enlarged(epoch.students, expected), enlarged(epoch.past, expected)
            epoch = epoch._replace(students=students, past=past)
        if self.rounds >= epoch.last_round:
            number, courses = (self.rounds + 1).bit_length() - 1, max(self._catalog.size, self._courses_seen)
            epoch = self._epoch(number, epoch.students, epoch.past, epoch.tally, epoch.by_course, courses)
            call(_begin, epoch, self._problem.tree, self.rounds)
        elif not call(_is_ready, epoch, self._catalog.size):
            epoch = epoch._replace(known=self._catalog.size, met=max(self._courses_seen, epoch.known))
            call(_begin, epoch, self._problem.tree, 0)
        return epoch

    def _follow_catalog(self) -> None:
        """Courses added after a reset take the ids of those that have yet to return."""
        if self._tree is not self._problem.tree and self._state.last_round:
            call(_begin, self._state, self._problem.tree, 0)
        super()._follow_catalog()

    def _state_like(self, arrays: Arrays) -> _Epoch:
        """The epoch that the stored history leads to."""
        last, known, met, depth = (
            stored(arrays, name, np.int64, ()).item() for name in ("last_round", "known", "met", "depth")
        )
        by_course = stored(arrays, "by_course", np.bool_, ()).item()
        past, dim = stored(arrays, "past", _PAST, (None,)), self._problem.context_dim
        students, tally = (
            stored(arrays, "students", np.float32, (len(past), dim)),
            np.zeros(1, protocol.TALLY),
        )
        require(
            "history",
            within(students, 0, 1),
            within(past["reward"], 0, 1),
            past["finest_cluster"] >> _MAX_DEPTH == 0,
            past["finest_cluster"] < (self._problem.most_courses if by_course else np.inf),
        )
        require(
            "epoch",
            last // 2 <= len(past) <= last,
            known >= 1,
            0 <= depth <= _MAX_DEPTH,
            within(np.array([known, met]), 0, self._problem.most_courses),
        )
        epoch = (
            self._epoch(last.bit_length() - 1, students, past, tally, by_course, 1 << depth)
            if last
            else self._first_state()
        )
        epoch = epoch._replace(known=known, met=met, by_course=by_course)
        if last:
            call(_begin, epoch, self._problem.tree, len(past))
        return epoch

    def _check(self, epoch: _Epoch) -> None:
        require("tally", epoch.tally["rounds"] == len(epoch.past), epoch.tally["nodes"] == epoch.arms.size)

    def _learnt(self) -> Arrays:
        epoch = self._state
        history = {"students": epoch.students[: self.rounds], "past": epoch.past[: self.rounds]}
        return {**history, "arms": epoch.arms, "indices": epoch.indices}

    def peak_bytes(self, rounds: int) -> int:
        a_round = _PAST.itemsize + 4 * self._problem.context_dim
        return int(1.5 * (rounds * a_round + min(_MAX_ARMS, rounds * _MAX_BALLS) * (_ARM.itemsize + 16)))

    def _estimates(self, student: Singles) -> Records:
        epoch = self._state
        arms = epoch.arms[call(_ball_of, epoch, student)]
        played = np.flatnonzero(arms["count"])
        # What it has learnt from its own choices holds for the sample, and what from a log for the cluster.
        if picks := 1 if epoch.by_course else epoch.sample * bool(epoch.tally["choices"].item()):
            played = played if epoch.by_course else played[epoch.has_courses[played]]
            courses = np.empty((len(played), picks), np.int64)
            call(_find_paths, epoch, self._problem.tree, played, courses)
            return cluster_estimates(self._catalog, courses.ravel(), MAX_DEPTH, arms[played.repeat(picks)])
        paths = _reversed_bits(played, epoch.depth) + np.zeros_like(played)  # type: ignore[arg-type]
        return cluster_estimates(self._catalog, paths, epoch.depth, arms[played])

    def _view(self, student: Singles | None, max_depth: int) -> view.Node:
        epoch, student = self._state, self._needed(student)
        if not epoch.last_round:
            return view.make_node(self._catalog.root, 0, 0.0, {"confidence": math.inf}, math.inf, ())
        if epoch.exact:  # Its ball is counted afresh for each student, into these arrays.
            epoch = epoch._replace(arms=np.copy(epoch.arms), indices=np.copy(epoch.indices))
        ball = call(_ball_of, epoch, student)
        arms, indices = epoch.arms[ball], epoch.indices[ball, 1 << epoch.depth :]
        weight = epoch.A * math.log(self.rounds + 1 if epoch.exact else epoch.last_round)

        def read(region: Region, clusters: Ints) -> view.Node:
            best = float(indices[clusters].max())
            if len(clusters) == 1:
                total, count = arms[clusters[0]].item()
                terms = {"confidence": view.confidence_term(weight, count)}
                return view.make_node(region, count, total, terms, best, ())
            parts = (
                np.split(clusters, 2)
                if not epoch.by_course
                else [clusters[[course in half for course in clusters.tolist()]] for half in region.children]
            )
            children = tuple(
                read(half, part)
                for half, part in zip(region.children, parts, strict=True)
                if region.depth < max_depth and (indices[part] > -math.inf).any()
            )
            return view.make_node(region, 0, 0.0, {}, best, children)

        published = min(epoch.known, self._catalog.size) if epoch.by_course else None
        return read(self._catalog.root, np.arange(len(arms))[:published])
