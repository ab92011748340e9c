"""One agent in one toy world, with every call to it watched."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import numpy as np

from mooc_bandit_env.checks import finite_vector
from mooc_bandit_env.compiled import Floats, Singles
from mooc_bandit_env.envs import MOOCCourseEnv

_OFF_LIMITS = ("step", "reset", "expected_reward", "best_course")
_SIGNATURES = "an agent is Agent(env, *, seed=None), with act(student) and update(student, action, reward)"
_ARGUMENTS_ALONE = (
    "make update work from its arguments alone: it may come late, out of order, or with no act before it"
)


class Feedback(NamedTuple):
    student: Singles
    action: Any
    reward: float


def fail(name: str, check: str, fault: str, fix: str) -> NoReturn:
    raise AssertionError(f"{name} fails the check of {check}: {fault}. Fix: {fix}.")


@dataclass(frozen=True)
class AgentUnderTest:
    make: Callable[..., Any]
    settings: Mapping[str, Any]

    def fail(self, check: str, fault: str, fix: str) -> NoReturn:
        fail(getattr(self.make, "__name__", "the agent"), check, fault, fix)


def toy_reward(student: Any, course: Floats, side: int) -> Any:
    """Mostly the course's first feature, so that an agent that ignores students can pass too."""
    liked = course[..., 0] if side else 1 - course[..., 0]
    return 0.05 + 0.8 * liked + 0.1 * (1 - abs(course[..., 1] - student[..., 0]))


def _toy_world(side: int, rounds: int, growth: int) -> MOOCCourseEnv:
    return MOOCCourseEnv(
        horizon=rounds,
        context_dim=3,
        course_dim=2,
        courses=8,
        growth=growth,
        reward=lambda student, course: toy_reward(student, course, side),
        oracle=lambda student, catalog: int(
            toy_reward(student, catalog.features(np.arange(catalog.size)), side).argmax()
        ),
    )


class CheckedEpisode:
    """Feedback waits in a pool of ``delay`` rounds, from which it leaves in random order."""

    def __init__(
        self, subject: AgentUnderTest, *, rounds: int, growth: int = 2, side: int = 0, delay: int = 0
    ) -> None:
        self._subject, self._delay, self._is_prompt = subject, delay, not delay
        self._order = np.random.default_rng(0)
        self._pool: list[Feedback] = []
        self.env = _toy_world(side, rounds, growth)
        for method in _OFF_LIMITS:
            setattr(self.env, method, self._refusal(method))
        self._agent = self._guarded("its constructor", subject.make, self.env, seed=0, **subject.settings)
        for method in ("act", "update"):
            if not callable(getattr(self._agent, method, None)):
                subject.fail("its interface", f"it has no method {method}", _SIGNATURES)
        self.student, _ = MOOCCourseEnv.reset(self.env, seed=0)

    def play(self) -> tuple[Any, float]:
        """One round: the action, and its regret."""
        feedback, regret = self.step(self.act(self.student))
        self._pool.append(feedback)
        if len(self._pool) > self._delay:
            self.update(*self._pool.pop(self._order.integers(len(self._pool))))
        return feedback.action, regret

    def step(self, action: Any) -> tuple[Feedback, float]:
        student = self.student
        self.student, reward, _, _, info = MOOCCourseEnv.step(self.env, action)
        return Feedback(student, action, reward), info["regret"]

    def act(self, student: Singles) -> Any:
        given = student.copy()
        action = self._guarded("act", self._agent.act, given)
        self._check_unchanged("act", "student", given, student)
        try:
            point = finite_vector("an action", action, self.env.catalog.weights.shape)
        except ValueError as error:
            fix = "return a point of env.action_space; for a course id, env.unwrapped.catalog.action(id)"
            self._subject.fail("valid actions", str(error), fix)
        if np.abs(point).max() > 1:
            fault = f"act returned {point}, which is outside the action space"
            self._subject.fail("valid actions", fault, "return np.clip(action, -1, 1)")
        return np.array(action)

    def update(self, student: Singles, action: Any, reward: float, *, from_log: bool = False) -> None:
        self._is_prompt &= not from_log
        given = student.copy(), action.copy()
        self._guarded("update", self._agent.update, *given, reward)
        self._check_unchanged("update", "student", given[0], student)
        self._check_unchanged("update", "action", given[1], action)

    def _check_unchanged(self, method: str, name: str, given: Any, original: Any) -> None:
        if not np.array_equal(given, original):
            fix = f"work on a copy, as in {name} = np.array({name})"
            self._subject.fail("unchanged inputs", f"{method} changed the {name} that it was given", fix)

    def _guarded(self, what: str, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except ModuleNotFoundError:
            raise
        except _OffLimitsError as error:
            fix = "use only the spaces, env.unwrapped.horizon and env.unwrapped.catalog"
            self._subject.fail("fair play", f"{what} called env.{error}", fix)
        except Exception as error:
            fault = f"{what} raised {type(error).__name__}: {' '.join(str(error).split())}"
            if not self._is_prompt:
                self._subject.fail("late feedback", fault, _ARGUMENTS_ALONE)
            fix = f"see the traceback above; {_SIGNATURES}, and the catalogue grows between rounds"
            self._subject.fail("its interface", fault, fix)

    @staticmethod
    def _refusal(method: str) -> Callable[..., NoReturn]:
        def refuse(*_: Any, **__: Any) -> NoReturn:
            raise _OffLimitsError(method)

        return refuse


class _OffLimitsError(Exception):
    pass
