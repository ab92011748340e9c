"""LinUCB (Li, Chu, Langford and Schapire, 2010): ridge regression, played optimistically.

It has two forms, each with its own state and kernels: ``linucb_disjoint.py`` for courses without features,
and ``linucb_parabolas.py`` for courses with them.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mooc_agents.base import (
    AllBut,
    Allowed,
    CompiledAgent,
    Limit,
    Recommendation,
    Settings,
    StateSchema,
    integer,
    per_course_setting,
    protocol,
    real,
    require,
)
from mooc_agents.baselines import linucb_disjoint as disjoint
from mooc_agents.baselines import linucb_parabolas as parabolas
from mooc_agents.baselines.linucb_disjoint import Disjoint
from mooc_agents.baselines.linucb_parabolas import Parabolas
from mooc_agents.trees import count_cells
from mooc_bandit_env.compiled import Floats, Ints, Records, Singles, call
from mooc_bandit_env.storage import Arrays

_MOST_FEATURES = 72
_MAX_NUMBERS = 2**26
_RANKED = 256


@dataclass(frozen=True)
class _Settings(Settings):
    alpha: float = real("α, the weight of the confidence term", 0, 1e6, search=(0.02, 2.0))
    axes: int = integer(
        f"K, the course features modelled; fewer if φ would have over {_MOST_FEATURES} terms",
        1,
        default=6,
        search=(2, 10),
    )
    depth: int = integer(
        "the level of the course tree whose regions have their own models", 0, 12, default=2, search=(0, 6)
    )
    n_slices: int = integer("the slices into which each student feature is cut", 1, default=1, search=(1, 3))
    ridge: float = real("λ, the pull of the coefficients towards 0", 1e-4, 1e6)
    per_course: int = per_course_setting()


class LinUCB(CompiledAgent):
    """Ridge regression of the reward, played optimistically.

    Where courses have no features, it is Li et al.'s algorithm, with a linear model of the student for each
    course. It standardises students from its first 2,048 rounds, and reduces wide ones to between 16 and 200
    principal axes. Only `alpha` and `ridge` apply.

    Where they have features, it is our own adaptation, made to search millions of courses, and not Li et
    al.'s. Each region of the catalogue at `depth` has a model: a parabola along each of `axes` course
    features, whose top moves with the student. A round scores four courses, at and around the highest top.
    Courses with equal features are played equally often.
    """

    Settings = _Settings
    _schema = StateSchema(
        changing="inverses coefficients features product spans point means deviations projection prior",
        growing="rounds",
        infinite="spans",
    )

    def _with_defaults(self, settings: Any) -> Any:
        if self._uses_features:
            return settings.filled(alpha=0.3, ridge=0.1)
        return settings.filled(alpha=0.15, ridge=1.0)

    def _first_state(self) -> Disjoint | Parabolas:
        courses, width = self._problem.most_courses, self._problem.context_dim
        if self._uses_features or courses * disjoint.count_terms(courses, width) ** 2 > _MAX_NUMBERS:
            return self._first_parabolas()
        return disjoint.first_state(courses, width, self.settings.alpha, self.settings.ridge)

    def _first_parabolas(self) -> Parabolas:
        settings, problem = self.settings, self._problem
        width = problem.context_dim + 1
        room = max(1, (_MOST_FEATURES - width) // (width + 1))
        axes = np.argsort(-problem.catalog.weights, kind="stable")[: min(settings.axes, room)]
        size = width + len(axes) * (width + 1)
        count = count_cells(settings.n_slices, problem.context_dim) << settings.depth
        if count * size**2 > _MAX_NUMBERS:
            raise ValueError(
                f"depth={settings.depth} and n_slices={settings.n_slices} make {count:,} models of {size:,} "
                f"features, and the limit at that size is {_MAX_NUMBERS // size**2:,}; lower one of them"
            )
        self._check_allocation(8 * count * size**2)
        tally = np.zeros(1, protocol.TALLY)
        tally["nodes"] = count
        return Parabolas(
            inverses=np.tile(np.eye(size) / settings.ridge, (count, 1, 1)),
            coefficients=np.zeros((count, size)),
            spans=np.tile([np.inf, -np.inf], (count, len(axes), 1)),
            tally=tally,
            axes=axes.astype(np.int64),
            point=np.zeros(problem.course_dim),
            features=np.zeros(size),
            product=np.zeros(size),
            alpha=settings.alpha,
            depth=settings.depth,
            n_slices=settings.n_slices,
        )

    @property
    def _is_disjoint(self) -> bool:
        return isinstance(self._state, Disjoint)

    def _prepare(self) -> Disjoint:
        state: Disjoint = self._state
        return disjoint.fitted(state.rounds, state.tally, state.alpha, state.ridge)

    def _learnt(self) -> Arrays:
        names = "inverses", "coefficients", *(("rounds", "projection") if self._is_disjoint else ("spans",))
        return {name: getattr(self._state, name) for name in names}

    def _state_like(self, arrays: Arrays) -> Any:
        """The first files of format 1 hold parabolas for courses without features too, and keep them."""
        return self._first_parabolas() if "spans" in arrays else self._state

    def _check(self, state: Disjoint | Parabolas) -> None:
        largest = 1.001 / self.settings.ridge
        require("model", np.abs(state.inverses) <= largest, np.abs(state.coefficients) <= 1e15)
        require("number of models", state.tally["nodes"] == len(state.inverses))
        if isinstance(state, Disjoint):
            disjoint.check(state)
        else:
            parabolas.check(state)

    def _allowed_course(self, row: int, limit: Limit) -> int:
        if not self._is_disjoint or limit is None or self._rows.buffers.courses.item(row) in limit:
            return super()._allowed_course(row, limit)
        student = self._rows.buffers.students[row]
        allowed = limit.listed() if isinstance(limit, AllBut) else limit
        return int(allowed[disjoint.rate(self._state, student, allowed, self.settings.alpha).argmax()])

    def _top(self, student: Singles, n: int, allowed: Allowed) -> list[Recommendation]:
        is_whole = self._is_disjoint and allowed is None
        return super()._top(student, n, np.arange(self._catalog.size) if is_whole else allowed)

    def _rate(self, student: Singles, allowed: Ints) -> tuple[Ints, Floats]:
        if not self._is_disjoint:
            return super()._rate(student, allowed)
        return allowed, disjoint.rate(self._state, student, allowed)

    def _spare(self) -> Parabolas:
        """With copies of the working space, so that asking leaves a saved agent's bytes as they were."""
        models: Parabolas = self._state
        return models._replace(point=models.point.copy(), features=models.features.copy())

    def _rated(self, student: Singles, courses: Ints) -> Records:
        found = np.zeros(len(courses), protocol.ESTIMATE)
        call(parabolas.rate, self._spare(), self._problem.tree, student, courses, found)
        return found

    def _estimates(self, student: Singles) -> Records:
        courses = np.empty(_RANKED, np.int64)
        call(parabolas.shortlist, self._spare(), self._problem.tree, self._catalog.size, student, courses)
        found = self._rated(student, courses)
        found = np.sort(found[~np.isnan(found["value"])], order="value")[::-1]
        found["value"] = found["value"].clip(0, 1)
        return found

    def _estimates_of(self, student: Singles, courses: Ints) -> Floats:
        return self._rated(student, courses)["value"].clip(0, 1)
