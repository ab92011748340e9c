"""KernelUCB (Valko et al., 2013), which is GP-UCB with students as contexts (Krause and Ong, 2011).

It plays the course with the highest mean + α · deviation under a Gaussian process. Where courses have
features, one process takes the student's and the course's together. Where they have none, each course has a
process of its own, on the student.

Time and memory are bounded as in BBKB (Calandriello et al., 2020). Whenever the rounds have grown by a
quarter, the kernel is improved, a few of the remembered rounds are drawn as centres, and the posterior is
fitted to all of them through those. Until the next fit, an informative round becomes a centre too.
"""

from dataclasses import dataclass, field

import numpy as np

from mooc_agents.base import Settings, integer, real, require, stored
from mooc_agents.baselines.gaussian_process import LOG_LIMIT, Kernel, sparse_posterior
from mooc_agents.models import RefittingAgent, candidates_setting, fit_scaling, memory_setting, rows_by_course
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles
from mooc_bandit_env.storage import Arrays

_MOST_AXES = 128
_SHORTLIST = 8
_ALL_CENTRES = 16
_KERNEL_STEPS, _KERNEL_ROUNDS = 16, 256
_INFORMATIVE = 0.1
_EVEN = 0.1
_SAMPLE = 2048


@dataclass(frozen=True)
class _Settings(Settings):
    alpha: float = real("α, the weight of the deviation", 0, 1e6, default=1.0, search=(0.2, 3.0))
    centres: int = integer("the most centres that a process is fitted through", 4, 2048, default=256)
    memory: int = memory_setting(16_384)
    candidates: int = candidates_setting(None)


@dataclass
class _Process:
    centres: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """Rows of the agent's table of centres."""
    reduction: Floats = field(default_factory=lambda: np.empty((0, 0)))


class KernelUCB(RefittingAgent):
    """A Gaussian process of bounded size, whose kernel is learnt, played optimistically."""

    Settings = _Settings
    _growth = 0.25

    def _with_defaults(self, settings):
        return settings.filled(candidates=128 if self._catalog.feature_names else 1024)

    def _start(self) -> None:
        self._tuned_at = 0
        self._kernel = None
        super()._start()

    def _inputs(self, students: Singles, features: Singles) -> Singles:
        if not self._has_features:
            return self._scaling(students)
        rows = np.empty((len(features), len(self._kernel.scales)), np.float32)
        rows[:, : -features.shape[1]] = self._scaling(students)
        rows[:, -features.shape[1] :] = (features - 0.5) * (12 / features.shape[1]) ** 0.5
        return rows

    def _fit(self, rounds: Records, generator: np.random.Generator) -> None:
        self._scaling = fit_scaling(rounds["student"][-_SAMPLE:], _MOST_AXES)
        if self._kernel is None:
            groups = np.repeat([0, 1], [self._scaling.axes.shape[1], rounds["features"].shape[1]])
            self._kernel = Kernel(groups, (groups == 0) & (self._problem.context_dim > _MOST_AXES))
        kernel, inputs = self._kernel, self._inputs(rounds["student"], rounds["features"])
        rewards, groups = rounds["target"].astype(np.float64), dict(rows_by_course(rounds["course"]))
        self._prior = float(np.mean([rewards[rows].mean() for rows in groups.values()] or [0.5])) * PRIOR
        targets = rewards - self._prior
        if self._tuned_at != self._memory.fitted_at:
            self._tuned_at, own = self._memory.fitted_at, self._generator
            for course in own.choice(rounds["course"], _KERNEL_STEPS).tolist():
                rows = own.permutation(groups[course])[:_KERNEL_ROUNDS]
                kernel.improve(inputs[rows], targets[rows])
        inputs *= kernel.scales
        most = self.settings.centres
        room = _ALL_CENTRES * most + len(groups) + self._pause(self._memory.fitted_at)
        self._centres, self._weights = np.zeros((room, inputs.shape[1]), np.float32), np.zeros(room)
        self._squares, self._owners, self._count = np.zeros(room, np.float32), np.zeros(room, np.int64), 0
        self._processes = {}
        self._variances = np.full(
            1 if self._has_features else self._problem.most_courses, kernel.prior_variance
        )
        for model, rows in groups.items():
            size = min(len(rows), most, 1 + _ALL_CENTRES * most * len(rows) // len(rounds))
            odds = _EVEN + abs(targets[rows] - targets[rows].mean())
            centres = inputs[generator.choice(rows, size, replace=False, p=odds / odds.sum())]
            weights, reduction = sparse_posterior(kernel, centres, inputs[rows], targets[rows])
            process = self._processes[model] = _Process(self._add_centres(model, centres), reduction)
            self._weights[process.centres] = weights
            self._variances[model] = self._variance(process, kernel(inputs[-16:], centres)).mean()

    def _add_centres(self, model: int, centres: Singles) -> Ints:
        rows = np.arange(self._count, self._count + len(centres))
        self._centres[rows], self._squares[rows], self._owners[rows] = (
            centres,
            (centres**2).sum(axis=1),
            model,
        )
        self._count += len(centres)
        return rows

    def _variance(self, process: _Process, links: Singles) -> Floats:
        return np.maximum(self._kernel.prior_variance - (links @ process.reduction * links).sum(axis=-1), 0)

    def _learn_between_fits(self, rounds: Records) -> None:
        kernel = self._kernel
        for number, model in enumerate(rounds["course"].tolist()):
            one = rounds[number : number + 1]
            process = self._processes.setdefault(model, _Process())
            if len(process.centres) >= 2 * self.settings.centres or self._count == len(self._centres):
                continue
            point = self._inputs(one["student"], one["features"]) * kernel.scales
            links = kernel(point, self._centres[process.centres])[0].astype(np.float64)
            gain = np.append(-process.reduction @ links, 1.0)
            variance = max(kernel.prior_variance + gain[:-1] @ links, 0.0)
            error = one["target"][0] - self._prior - self._weights[process.centres] @ links
            self._variances[model] += 0.2 * (variance - self._variances[model])
            if variance * (1 + error**2 / kernel.noise) < _INFORMATIVE * kernel.noise:
                continue
            process.centres = np.append(process.centres, self._add_centres(model, point))
            self._weights[process.centres] += gain * (error / (variance + kernel.noise))
            gain /= (variance + kernel.noise) ** 0.5
            reduction = np.outer(gain, gain)
            reduction[:-1, :-1] += process.reduction
            process.reduction = reduction

    def _means(self, student: Singles, courses: Ints) -> tuple[Floats, Singles]:
        count, kernel = self._count, self._kernel
        points = self._inputs(student[None], self._describe(courses)) * kernel.scales
        squares = -2 * points @ self._centres[:count].T
        squares += self._squares[:count]
        squares += (points**2).sum(axis=1)[:, None]
        links = kernel.of_squares(squares)
        if self._has_features:
            return self._prior + links @ self._weights[:count].astype(np.float32), links
        sums = np.bincount(self._owners[:count], links[0] * self._weights[:count], len(self._variances))
        return self._prior + sums[courses], links[0]

    def estimate(self, student: Singles, courses: Ints) -> Floats:
        return self._means(student, courses)[0]

    def score(self, student: Singles, courses: Ints) -> Floats:
        (means, links), alpha, kernel = self._means(student, courses), self.settings.alpha, self._kernel
        if not self._count:
            return means
        if self._has_features:
            rough = kernel.prior_variance - links.max(axis=1) ** 2 / (kernel.prior_variance + kernel.noise)
        else:
            rough = self._variances[courses]
        guesses = means + alpha * np.sqrt(rough) + 1e-9 * self._generator.random(len(courses))
        best, scores = np.argsort(-guesses)[:_SHORTLIST], np.full(len(courses), -np.inf)
        if self._has_features:
            variances = self._variance(self._processes[0], links[best])
        else:
            processes = [self._processes.get(course) or _Process() for course in courses[best].tolist()]
            variances = np.array([self._variance(each, links[each.centres]) for each in processes])
        scores[best] = means[best] + alpha * np.sqrt(variances)
        return scores

    def snapshot_state(self) -> Arrays:
        return super().snapshot_state() | {"kernel": self._kernel.logs}

    def restore_state(self, arrays: Arrays) -> None:
        logs = stored(arrays, "kernel", np.float64, self._kernel.logs.shape)
        require("'kernel'", abs(logs) <= LOG_LIMIT)
        self._kernel.set(logs)
        self._tuned_at = int(stored(arrays, "counts", np.int64, (2,))[1])
        super().restore_state(arrays)


PRIOR = 1.0
