"""``Recommender``: the public methods. Each reads the user's terms, takes the lock, and calls the agent."""

import copy
import os
import threading
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from tqdm import tqdm

from mooc_agents.logs import LogRequest, RewardScale, reward_scale
from mooc_agents.recommender import evaluation, policy, serving_env
from mooc_agents.recommender.courses import CatalogChanges, updated_courses
from mooc_agents.recommender.evaluation import Evaluation
from mooc_agents.recommender.history import History, row_hashes
from mooc_agents.recommender.requests import LOGGER, CourseIndex, StudentReader, scaled_reward
from mooc_agents.recommender.results import Choice, LogSummary, RecommendedCourse
from mooc_agents.recommender.rounds import Rounds, read_platform, read_rounds
from mooc_agents.recommender.state import State
from mooc_agents.recommender.storing import read_state, write_state
from mooc_bandit_env.checks import number, whole
from mooc_bandit_env.tables import ReadOptions

_BATCH = 256
"""The rows of a log that are learnt between two turns of other threads."""
_LONG_LOG, _PATIENCE = 25_000, 2.0
"""A progress bar appears at once for so many rows, and otherwise after so many seconds."""


class Recommender:
    """Recommends a platform's courses to its students, in the platform's own ids, columns and rewards.

    A table is the path of a file, a pandas or Polars frame, a dict of columns or a list of dicts. A record is
    one student, as a dict or a row of a frame. An unseen category, a missing value or a number out of range
    never stops a request. Other bad input raises `ValueError` and changes nothing. Threads may share a
    recommender, and take turns.

    Args:
        courses: The catalogue: a table with a row for each course.
        students: A table with a row for each student, or a sample of them. It fixes what their features are.
        course_id: The column of `courses` that holds the ids. It can be left out if only one could.
        student_id: The column of `students` that holds the ids. By default it is found by its name and cells.
        course_features: The columns that describe a course. By default all but ids, titles and free text.
        student_features: The same for students. They must be known before a course is recommended.
        reward_range: The worst and the best reward, as in `(1, 5)`. By default the extremes of the first log,
            or 0 and 1 if its rewards lie between those or if `learn` comes first.
        agent: The learner: a class, its name, or a function of `(env, seed)`. Mentor by default.
        exploration: The share of `choose`'s draws that are uniform, so that its log can judge other policies.
        seed: Makes all results repeatable.
        columns: The kinds of columns that are read wrongly, as in `{"zip": "nominal"}`.
        read: How to read the two tables, as in `{"decimal": ","}`.
    """

    def __init__(
        self,
        courses: Any,
        students: Any = None,
        *,
        course_id: Any = None,
        student_id: Any = None,
        course_features: Any = None,
        student_features: Any = None,
        reward_range: Any = None,
        agent: Any = "mentor",
        exploration: float = 0.05,
        seed: int | None = None,
        columns: Mapping[str, Any] | None = None,
        read: Mapping[str, Any] | None = None,
    ) -> None:
        exploration = number("exploration", exploration, 0, 1)
        scale = None if reward_range is None else reward_scale(reward_range)
        generator = np.random.default_rng(None if seed is None else whole("seed", seed, 0, 2**128))
        catalog, people, notes = read_platform(
            (courses, course_id, course_features),
            (students, student_id, student_features),
            ReadOptions.of(read, columns),
        )
        first, history = (
            serving_env.FirstListing(catalog.points, len(catalog.ids)),
            History(np.zeros(len(catalog.ids))),
        )
        env = serving_env.ServingEnv(people, catalog, first)
        learner = serving_env.new_agent(agent, env, int(generator.integers(2**63)))
        self.__setstate__(
            State(learner, people, catalog, first, history, generator, exploration, scale, notes)
        )

    def recommend(
        self, record: Any, n: int = 1, *, among: Any = None, exclude: Any = None
    ) -> list[RecommendedCourse]:
        """Return the `n` courses of which most is expected for a student, best first. It changes nothing.

        Args:
            record: The student's features. If it has the student's id, `students` supplies those it lacks.
            n: How many courses to return, if so many are allowed.
            among: The ids of the courses that may be returned. Retired ones are passed over.
            exclude: The ids of courses that may not, such as those that the student has taken.
        """
        point, n = self._students.point(record), whole("n", n, 1)
        with self._lock:
            if not len(allowed := self._index.allowed(among, exclude)):
                return []
            rows, estimates = self._state.rate(point, allowed)
            return [
                self._described(rows[place], estimates[place]) for place in policy.best_first(estimates, n)
            ]

    def choose(self, record: Any, *, among: Any = None, exclude: Any = None) -> Choice:
        """Draw one course for a student: mostly the best, and at times another, so that learning goes on.

        The choice has the exact probability with which it was drawn. Nothing waits for its reward, which may
        come late or never. The arguments are those of `recommend`.
        """
        point = self._students.point(record)
        with self._lock:
            if not len(allowed := self._index.allowed(among, exclude)):
                raise ValueError(
                    "among, exclude and the retired courses leave nothing to choose; allow a course"
                )
            rows, estimates, chances = self._state.offer(point, allowed, explore=True)
            place = int(chances.cumsum()[:-1].searchsorted(self._state.generator.random(), "right"))
            return Choice(*self._described(rows[place], estimates[place]), min(float(chances[place]), 1.0))

    def learn(self, record: Any, course: Any, reward: Any) -> None:
        """Learn from one reward, however late it is and whoever chose the course. That may be retired.

        Report the failures too: a course that was shown and not clicked has the reward 0.
        """
        point = self._students.point(record)
        with self._lock:
            scale = self._state.scale or RewardScale()
            row, scaled = self._index.row(course), scaled_reward(reward, scale)
            self._state.learn(point[None], np.array([row]), np.array([scaled]))
            self._state.scale = scale

    def learn_from(
        self,
        log: Any,
        *,
        course: str | None = None,
        reward: str | None = None,
        student: str | None = None,
        propensity: str | None = None,
        students: Any = None,
        matrix: bool = False,
        columns: Mapping[str, Any] | None = None,
        read: Mapping[str, Any] | None = None,
        shuffle: bool = True,
    ) -> LogSummary:
        """Learn from a log, and return how many rows were used and why the others were skipped.

        A long log shows a progress bar. Meanwhile other threads are still served.

        Args:
            log: A table with a row for each course that was offered, or any log that `mooc-bandit fit` takes.
            course: Its column of courses' ids.
            reward: Its column of outcomes: numbers, or words that have an order.
            student: Its column of students' ids, by which their features are looked up. A log that has all
                the features as columns of its own does not need it.
            propensity: Its column of each row's chance of being offered. Only `evaluate` needs it.
            students: A table in which to look the students up, in place of the recommender's own.
            matrix: Whether the log has a row for each student and a column for each course.
            columns: The kinds of the log's columns, as in `{"result": "ordered:fail,pass,merit"}`.
            read: How to read the log, as in `{"sheet": "clicks"}`.
            shuffle: Whether to take the rows in a random order, so that a sorted log does no harm. Turn it
                off for a log in order of time, if the latest rows should count most.
        """
        request = LogRequest(
            log, student, course, reward, propensity, students, matrix=matrix, columns=columns, read=read
        )
        rounds, state = self._read(request), self._state
        with self._lock:
            if state.scale and state.scale.outcome(np.arange(2)).tolist() != [
                rounds.scale.worst,
                rounds.scale.best,
            ]:
                raise ValueError("another thread has meanwhile fixed the range of rewards; give reward_range")
            rows, state.scale = np.flatnonzero(rounds.courses >= 0), rounds.scale
            rows = state.generator.permutation(rows) if shuffle else rows
        digest = 0
        with _progress("Learning", len(rows)) as bar:
            for batch in np.split(rows, range(_BATCH, len(rows), _BATCH)):
                with self._lock:
                    digest += self._state.learn(
                        rounds.points(batch), rounds.courses[batch], rounds.rewards[batch]
                    )
                bar.update(len(batch))
        with self._lock:
            state.history.logs.append(digest)
        unknown = {"with a course that is not in the catalogue": len(rounds.courses) - len(rows)}
        skipped = {why: n for why, n in (rounds.skipped | unknown).items() if n}
        summary = LogSummary(len(rows), skipped, (*rounds.cautions, *rounds.notes))
        for caution in rounds.cautions:
            LOGGER.warning(caution)
        if summary.skipped:
            LOGGER.warning(str(summary))
        if len(rows) > 1 and not np.ptp(rounds.rewards[rows]):
            LOGGER.warning(
                "all rewards of this log are equal, so it shows no course to be better than another; a log "
                "needs rows for the courses that were offered and not taken, too"
            )
        return summary

    def update_courses(self, courses: Any, *, read: Mapping[str, Any] | None = None) -> CatalogChanges:
        """Take today's whole catalogue, in any order of rows, and add, edit and retire courses by their ids.

        All that was learnt stays, also about edited and retired courses. A retired course is not offered
        until a later table lists it again.

        Args:
            courses: A table with the ids and the features that the first catalogue had.
            read: How to read it. By default as the first catalogue was read.
        """
        with self._updating:
            state = self._state
            catalog, changes = updated_courses(state.courses, courses, read)
            with self._lock:
                if not np.array_equal(catalog.points, state.courses.points):
                    first, probe = state.first_listing.extended(catalog), self._students.point({})
                    observation = state.students.encoder.features(probe)
                    state.agent = serving_env.with_courses(state.agent, catalog, first, observation)
                    added = len(catalog.ids) - len(state.courses.ids)
                    state.first_listing, state.history.counts = (
                        first,
                        np.pad(state.history.counts, (0, added)),
                    )
                state.courses, self._index = catalog, CourseIndex(catalog)
        return changes

    def evaluate(
        self,
        log: Any,
        *,
        course: str | None = None,
        reward: str | None = None,
        student: str | None = None,
        propensity: str | None = None,
        students: Any = None,
        matrix: bool = False,
        columns: Mapping[str, Any] | None = None,
        read: Mapping[str, Any] | None = None,
        explore: bool = False,
    ) -> Evaluation:
        """Estimate the mean reward that the recommender, as it stands, would earn from a log's students.

        The log must be one that it has not learnt from. It changes nothing, and gives a `UserWarning` for
        each reason to doubt the result. All arguments but the last are those of `learn_from`.

        Args:
            explore: Whether to judge the draws of `choose`. By default it judges the top of `recommend`.
        """
        request = LogRequest(
            log, student, course, reward, propensity, students, matrix=matrix, columns=columns, read=read
        )
        result = evaluate_log(self, request, explore=explore)
        for doubt in result.warnings:
            warnings.warn(doubt, stacklevel=2)
        return result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recommender to one file, atomically and with no pickle.

        The file holds the ids and features of `students`, so keep it as private as that table.
        """
        write_state(self.__getstate__(), path)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, agent: type | None = None, regressor: Any = None) -> Self:
        """Read the file that `save` wrote. The recommender goes on exactly as the saved one would.

        Args:
            path: The file. A damaged one raises `ValueError`.
            agent: Only for your own subclass of a built-in agent: that class, since a file holds no code.
            regressor: Only for a `RegressorAgent`: the regressor that it was given.
        """
        loaded = object.__new__(cls)
        loaded.__setstate__(read_state(path, agent, regressor))
        return loaded

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out, converted or read as missing in the two tables that it was made with."""
        return self._state.notes

    def __repr__(self) -> str:
        state = self._state
        courses, students = (", ".join(each.encoder.names[:20]) for each in (state.courses, state.students))
        return (
            f"<Recommender: {type(state.agent).__name__} after {state.agent.rounds:,} rewards; "
            f"{state.courses.is_offered.sum():,} courses with {courses or 'no features'}; "
            f"students with {students or 'no features'}>"
        )

    def __getstate__(self) -> State:
        """Return a copy of the state, with which one can work at length without holding the lock."""
        with self._lock:
            changing = {name: getattr(self._state, name) for name in ("agent", "history", "generator")}
            return replace(self._state, **copy.deepcopy(changing))

    def __setstate__(self, state: State) -> None:
        self._state, self._lock, self._updating = state, threading.Lock(), threading.Lock()
        self._students, self._index = StudentReader(state.students), CourseIndex(state.courses)

    def _read(self, request: LogRequest) -> Rounds:
        return read_rounds(request, self._state.courses, self._state.students, self._state.scale)

    def _described(self, row: int, estimate: float) -> RecommendedCourse:
        courses, scale = self._state.courses, self._state.scale or RewardScale()
        return RecommendedCourse(
            courses.ids[row], courses.titles[row], scale.outcome(min(max(float(estimate), 0.0), 1.0))
        )


def evaluate_log(recommender: Recommender, request: LogRequest, *, explore: bool = False) -> Evaluation:
    """Return what ``Recommender.evaluate`` does, without its warnings."""
    rounds, state = recommender._read(request), recommender.__getstate__()
    allowed, known = np.flatnonzero(state.courses.is_offered), rounds.courses >= 0
    hashes = row_hashes(rounds.points(known), rounds.courses[known], rounds.rewards[known])
    with _progress("Evaluating", len(known)) as bar:
        offer = partial(state.offer, allowed=allowed, explore=explore)
        return evaluation.evaluate(rounds, offer, state.history.has_learnt(hashes), bar.update)


def _progress(task: str, rows: int) -> "tqdm[Any]":
    delay = _PATIENCE * (rows < _LONG_LOG)
    return tqdm(desc=task, total=rows, unit=" rows", delay=delay, mininterval=1, leave=False)
