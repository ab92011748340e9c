"""What the three agents share. They play points of course space, where other agents play courses."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import (
    ESTIMATE,
    AllBut,
    Allowed,
    Limit,
    PythonAgent,
    Recommendation,
    draw_equal,
    inputs,
    top_courses,
)
from mooc_agents.baselines.sb3 import library
from mooc_bandit_env.catalog import MAX_DEPTH, path, state_of
from mooc_bandit_env.checks import not_finite, vector
from mooc_bandit_env.compiled import Floats, Ints, Singles, call
from mooc_bandit_env.storage import Arrays

_MEASURED = 4096


class PolicyAgent(PythonAgent):
    """Students come to a subclass in the unit cube, and actions in [-1, 1]."""

    _cannot_serve = "it learns a policy, and has no estimate of each course's reward"

    _algorithm: ClassVar[str]

    def _start(self) -> None:
        kind, problem = library.algorithm(self._algorithm), self._problem
        with self._isolated():
            self.model = library.make_model(
                kind, problem.context_dim, problem.course_dim, **self._arguments()
            )
            """The stable-baselines3 model."""
        self._copy_policy()

    def _act_one(self, student: ArrayLike, limit: Limit) -> Any:
        scaled = self._rows.scaled(student)
        action = self._played(self._sample(scaled), limit, explore=True)
        self._note_play(scaled, action)
        return action

    def _act_all(self, students: Floats, limits: list[Limit] | None, cap_repeats: bool) -> Any:
        return np.array(list(map(self._act_one, students, limits or [None] * len(students))))

    def _exploit(self, student: ArrayLike, allowed: Allowed) -> Any:
        return self._played(self._mode(self._rows.scaled(student)), allowed)

    def _played(self, action: Singles, limit: Limit, explore: bool = False) -> Any:
        """Return the action in the environment's space, or that of the nearest course that is allowed.

        A point always selects the same one of the courses with equal features, so ``explore`` draws one.
        """
        if isinstance(limit, AllBut) and self._catalog.resolve(action) not in limit:
            limit = limit.draw(_MEASURED, self._generator)
        if isinstance(limit, np.ndarray):
            order = self._generator.permutation(limit) if explore else limit
            return self._rows.action(int(self._by_distance(action, order)[0]))
        if explore and self._catalog.is_real and self._catalog.feature_names:
            nearest, draws = self._catalog.resolve(action), int(self._generator.integers(2**62))
            course = call(draw_equal, self._problem.tree, self._catalog.size, nearest, draws)
            if course != nearest and (limit is None or course in limit):
                return self._rows.action(course)
        return action if self._problem.native_actions else inputs.to_env_action(self._problem, action)

    def _by_distance(self, action: Singles, courses: Ints) -> Ints:
        gaps = self._catalog.weights * (self._catalog.features(courses) - (action + 1.0) / 2)
        return courses[np.argsort((gaps**2).sum(axis=1), kind="stable")]

    def _top(self, student: Singles, n: int, allowed: Allowed) -> list[Recommendation]:
        """The course at the policy's mode, with the critic's estimate, and then those nearest to it."""
        mode, catalog = self._mode(student), self._catalog
        first = catalog.resolve(mode)
        if allowed is None and catalog.size > max(n, _MEASURED):
            sides, depths = call(path, state_of(catalog).tree, first), range(MAX_DEPTH + 1)
            around = np.array([(sides & (1 << depth) - 1, depth, depth) for depth in depths], ESTIMATE)
            allowed = np.array([each.course for each in top_courses(catalog, around, 4 * n - 3)])
        courses = self._by_distance(mode, np.arange(catalog.size) if allowed is None else allowed)
        best, value = (
            courses[np.argsort(courses != first, kind="stable")[:n]].tolist(),
            self._value(student, mode),
        )
        return [Recommendation(each, min(max(value, 0.0), 1.0) if each == first else np.nan) for each in best]

    def _update_one(self, student: ArrayLike, action: Any, reward: float) -> None:
        scaled, own = self._rows.scaled(student), self._from_env(action)
        self._rounds += 1
        self._learn_from(scaled, own, reward)

    def _update_all(self, students: Floats, actions: Floats, rewards: Floats) -> None:
        for student, action, reward in zip(students, actions, rewards.tolist(), strict=True):
            self._update_one(student, action, reward)

    def snapshot_state(self) -> Arrays:
        return library.arrays_of(self.model)

    def restore_state(self, arrays: Arrays) -> None:
        library.restore(self.model, arrays)
        self._copy_policy()

    def _isolated(self) -> Any:
        return library.isolated(int(self._generator.integers(2**32)))

    def _noise(self) -> Singles:
        return self._generator.standard_normal(self._problem.course_dim, np.float32)

    def _from_env(self, action: Any) -> Singles:
        given = action if self._problem.native_actions else inputs.to_catalog_action(self._problem, action)
        own = vector("action", given, (self._problem.course_dim,))
        if not np.isfinite(own).all():
            raise not_finite("action", action)
        return clipped(own).astype(np.float32, copy=False)

    # What a subclass provides.

    def _arguments(self) -> dict[str, Any]:
        """For the library's constructor."""
        raise NotImplementedError

    def _copy_policy(self) -> None:
        """Take the model's weights for ``_sample`` and ``_mode``."""
        raise NotImplementedError

    def _sample(self, student: Singles) -> Singles:
        raise NotImplementedError

    def _mode(self, student: Singles) -> Singles:
        raise NotImplementedError

    def _value(self, student: Singles, action: Singles) -> float:
        """The reward that the critic expects."""
        raise NotImplementedError

    def _note_play(self, student: Singles, action: Any) -> None:
        """Hear what was played for the latest ``_sample``, in the environment's space."""

    def _learn_from(self, student: Singles, action: Singles, reward: float) -> None:
        raise NotImplementedError


def clipped(action: Singles) -> Singles:
    """To [-1, 1]; ``np.clip`` takes several times as long on a short array."""
    return np.minimum(np.maximum(action, -1.0), 1.0)
