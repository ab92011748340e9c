"""KernelUCB (Valko et al., 2013), which is GP-UCB with students as contexts (Krause and Ong, 2011).

It plays the course with the highest mean + α · deviation under a Gaussian process. Where courses have
features, one process takes the student's and the course's together. Where they have none, each course has a
process of its own, on the student. Part of α² is drawn from an exponential distribution in each round (Takeno
et al., 2023), so that an overconfident model does not keep to a poor course for ever.

Time and memory are bounded much as in BBKB (Calandriello et al., 2020). Whenever the rounds have grown by a
quarter, the kernel is improved, a few of the remembered rounds are drawn as centres, and the posterior is
fitted to all of them through those. Until the next fit, an informative round becomes a centre too. A
deviation costs far more than a mean, so it is computed only for the courses that a rough one ranks highest.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mooc_agents.base import Settings, integer, per_course_setting, real, require, stored
from mooc_agents.baselines.gaussian_process import SparseProcesses
from mooc_agents.baselines.matern import LOG_LIMIT, Matern, Reals
from mooc_agents.models import RefittingAgent, candidates_setting, fit_scaling, memory_setting, rows_by_course
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles
from mooc_bandit_env.storage import Arrays

_MOST_AXES, _SCALING_ROUNDS = 128, 2048
_KERNEL_STEPS, _KERNEL_ROUNDS = 16, 256
_FULL_PROCESSES = 16
"""All processes together have about as many centres as this many could have."""
_SHORTLIST = 8
_RANDOM_SHARE = 0.3
_VARIANCE_FLOOR = 0.5
"""As a share of the largest variance that rewards with the same mean could have."""


@dataclass(frozen=True)
class _Settings(Settings):
    alpha: float = real("α, the weight of the deviation", 0, 1e6, default=1.4, search=(0.3, 4.0))
    centres: int = integer("the most centres through which a process is fitted", 4, 2048, default=256)
    memory: int = memory_setting(16_384)
    candidates: int = candidates_setting(None)
    per_course: int = per_course_setting()


class KernelUCB(RefittingAgent):
    """A Gaussian process of bounded size, whose kernel is learnt from the rounds, played optimistically."""

    Settings = _Settings
    _growth = 0.25

    @property
    def nbytes(self) -> int:
        return super().nbytes + self._processes.nbytes

    def _with_defaults(self, settings: Any) -> Any:
        return settings.filled(candidates=128 if self._uses_features else 1024)

    def _start_model(self, course_terms: int) -> None:
        width = self._input_widths[0]
        groups = np.repeat([0, 1], [min(width, _MOST_AXES), course_terms])
        # Principal axes change from fit to fit, so they share one scale.
        self._kernel = Matern(groups, has_own_scale=(groups == 1) | (width <= _MOST_AXES))

    def score(self, student: Singles, courses: Ints) -> Floats:
        (means, links), kernel = self._predict(student, courses), self._kernel
        alpha = self.settings.alpha * (1 + _RANDOM_SHARE * (self._generator.exponential() - 1)) ** 0.5
        if self._has_features:  # The variance that would be left after the nearest centre alone.
            nearest = links.max(axis=1, initial=0)
            rough = kernel.prior_variance - nearest**2 / (kernel.prior_variance + kernel.noise)
        else:
            rough = self._recent_variances[courses]
        tie_breaks = 1e-9 * self._generator.random(len(courses))
        best = np.argsort(-(means + alpha * np.sqrt(rough) + tie_breaks))[:_SHORTLIST]
        if self._has_features:
            variances = self._processes.variances(links[best], 0)
        else:
            variances = np.concatenate([self._processes.variances(links, each) for each in courses[best]])
        scores = np.full(len(courses), -np.inf)
        scores[best] = means[best] + alpha * np.sqrt(variances)
        return scores

    def estimate(self, student: Singles, courses: Ints) -> Floats:
        return np.asarray(self._prior + self._unit * self._predict(student, courses)[0])

    def _predict(self, student: Singles, courses: Ints) -> tuple[Floats, Reals]:
        """Return each course's mean in the model's units, and the kernel between inputs and centres."""
        inputs = self._inputs(self._student_inputs(student)[None], self._describe(student, courses))
        links = self._processes.links(inputs * self._kernel.scales)
        return self._processes.means(links, 0 * courses if self._has_features else courses), links

    def _inputs(self, students: Singles, features: Reals) -> Singles:
        """Return rows of a standardised student, then a course's features. Each part has a length near 1."""
        if not self._has_features:
            return self._scaling(students)
        rows, terms = np.empty((len(features), len(self._kernel.scales)), np.float32), features.shape[1]
        rows[:, :-terms], rows[:, -terms:] = self._scaling(students), (features - 0.5) * (12 / terms) ** 0.5
        return rows

    def _fit(self, rounds: Records, generator: np.random.Generator) -> None:
        kernel, groups = self._kernel, dict(rows_by_course(rounds["course"]))
        self._scaling = fit_scaling(rounds["student"][-_SCALING_ROUNDS:], _MOST_AXES)
        self._prior = float(np.mean([rounds["target"][rows].mean() for rows in groups.values()] or [0.5]))
        inputs = self._inputs(rounds["student"], rounds["features"])
        targets = rounds["target"].astype(np.float64) - self._prior
        # Rewards are modelled in units of twice their deviation, which is 1 for a fair coin. Without a floor,
        # the steady rewards of one course would shrink the unit until no other seemed worth a try.
        floor = _VARIANCE_FLOOR * self._prior * (1 - self._prior)
        self._unit = 2 * max(float((targets**2).sum() + 1) / (len(targets) + 4), floor) ** 0.5
        targets /= self._unit
        self._logs_before_fit = kernel.logs
        for process in generator.choice(rounds["course"], _KERNEL_STEPS if groups else 0):
            rows = generator.permutation(groups[process])[:_KERNEL_ROUNDS]
            kernel.improve(inputs[rows], targets[rows])
        self._fit_processes(groups, inputs * kernel.scales, targets, generator)

    def _fit_processes(
        self, groups: dict[int, Ints], inputs: Singles, targets: Floats, generator: np.random.Generator
    ) -> None:
        most, pause = self.settings.centres, self._pause(self._memory.fitted_at)
        self._processes = SparseProcesses(
            self._kernel, min(_FULL_PROCESSES * most + len(groups), len(inputs)) + pause
        )
        self._recent_variances = np.full(self._count_models(), self._kernel.prior_variance)
        for process, rows in groups.items():
            size = min(len(rows), most, 1 + _FULL_PROCESSES * most * len(rows) // len(inputs))
            odds = 0.1 + abs(targets[rows] - targets[rows].mean())  # Unusual rewards mark where it bends.
            centres = generator.choice(rows, size, replace=False, p=odds / odds.sum())
            self._processes.fit(process, inputs[centres], inputs[rows], targets[rows])
        latest = self._processes.links(inputs[-16:])
        for process in groups:
            self._recent_variances[process] = self._processes.variances(latest, process).mean()

    def _learn_between_fits(self, one: Records) -> None:
        process, target = one["course"].item(), (one["target"].item() - self._prior) / self._unit
        point = self._inputs(one["student"], one["features"])[0] * self._kernel.scales
        variance = self._processes.learn(process, point, target, 3 * self.settings.centres // 2)
        self._recent_variances[process] += 0.2 * (variance - self._recent_variances[process])

    def snapshot_state(self) -> Arrays:
        return super().snapshot_state() | {"kernel": self._logs_before_fit}

    def restore_state(self, arrays: Arrays) -> None:
        logs = stored(arrays, "kernel", np.float64, self._kernel.logs.shape)
        require("'kernel'", abs(logs) <= LOG_LIMIT)
        self._kernel.set(logs)
        super().restore_state(arrays)
