"""``Recommender``: the public methods. Each reads the user's terms, takes the lock, and calls the agent."""

import os
import random
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np

from mooc_agents.logs import LogRequest, RewardScale, reward_scale
from mooc_agents.recommender import evaluation, policy, updating
from mooc_agents.recommender.courses import CatalogChanges, updated_courses
from mooc_agents.recommender.evaluation import Evaluation
from mooc_agents.recommender.locks import Locks
from mooc_agents.recommender.progress import progress
from mooc_agents.recommender.requests import LOGGER, CourseIndex, StudentReader, scaled_reward
from mooc_agents.recommender.results import Choice, LogSummary, RecommendedCourse
from mooc_agents.recommender.rounds import Rounds, read_rounds
from mooc_agents.recommender.serving_env import Recipe
from mooc_agents.recommender.state import State, first_state
from mooc_agents.recommender.storing import read_state, write_state
from mooc_agents.recommender.students import StudentChanges
from mooc_agents.recommender.tables import read_first_students, read_later_students, read_platform
from mooc_agents.recommender.teaching import Teacher
from mooc_bandit_env.checks import number, whole
from mooc_bandit_env.tables import ReadOptions

_ENTROPY = random.SystemRandom()
"""It has no state, so copies and forks draw independently."""


class Recommender:
    """Recommends a platform's courses to its students, in the platform's own ids, columns and rewards.

    A table is the path of a file, a pandas or Polars frame, a dict of columns or a list of dicts. A record is
    one student, as a dict or a row of a frame. An unseen category, a missing value or a number out of range
    never stops a request. Other bad input raises `ValueError` and changes nothing. Threads may share a
    recommender, and take turns.

    Args:
        courses: The catalogue: a table with a row for each course.
        students: A table with a row for each student, or a sample. It fixes which columns are features.
        course_id: The column of `courses` that holds the ids. It can be left out if only one could.
        student_id: The column of `students` that holds the ids. It can be left out if its name shows it.
        course_features: The columns that describe a course. By default all but ids, titles and free text.
        student_features: The same for students. They must be known before a course is recommended.
        reward_range: The worst and the best reward, as in `(1, 5)`. By default the extremes of the first log,
            or 0 and 1 if its rewards lie between those or if `learn` comes first.
        agent: The learner: a class, its name, or a function of `(env, seed)`. Mentor by default.
        exploration: The share of `choose`'s draws that are uniform, so that its log can judge other policies.
        seed: Makes all results repeatable. Leave it out in service, or all copies make the same draws.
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
        state = first_state(Recipe(agent), people, catalog, generator, is_seeded=seed is not None)
        state.exploration, state.scale, state.notes = exploration, scale, notes
        self.__setstate__(state)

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
        n = whole("n", n, 1)
        self._teacher.before_request()
        with self._locks.state:
            values = self._reader.values(record, self._state.students)
            if not len(allowed := self._index.allowed(among, exclude)):
                return []
            rows, estimates = self._state.rate(values, allowed)
            return [
                self._described(rows[place], estimates[place]) for place in policy.best_first(estimates, n)
            ]

    def choose(self, record: Any, *, among: Any = None, exclude: Any = None) -> Choice:
        """Draw one course for a student: mostly the best, and at times another, so that learning goes on.

        The choice has the exact probability with which it was drawn. Nothing waits for its reward, which may
        come late or never. The arguments are those of `recommend`.
        """
        self._teacher.before_request()
        with self._locks.state:
            values = self._reader.values(record, self._state.students)
            if not len(allowed := self._index.allowed(among, exclude)):
                raise ValueError(
                    "among, exclude and the retired courses leave nothing to choose; allow a course"
                )
            rows, estimates, chances = self._state.offer(values, allowed, explore=True)
            draw = (self._state.generator if self._state.is_seeded else _ENTROPY).random()
            place = int(chances.cumsum()[:-1].searchsorted(draw, "right"))
            return Choice(*self._described(rows[place], estimates[place]), min(float(chances[place]), 1.0))

    def learn(self, record: Any, course: Any, reward: Any) -> None:
        """Learn from one reward, however late it is and whoever chose the course. That may be retired.

        Report the failures too: a course that was shown and not clicked has the reward 0.
        """
        state = self._state
        with self._locks.state:
            scale, student = state.scale or RewardScale(), self._reader.read(record, state.students)
            updating.add_reward(state, student, self._index.row(course), scaled_reward(reward, scale))
            state.scale = scale
        self._teacher.catch_up_unless_busy(is_request=False)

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
        keep_repeats: bool = False,
    ) -> LogSummary:
        """Learn from a log, and return how many rows were used and why the others were skipped.

        Rows that it has learnt before are skipped, so a log may be given again after an interruption. A long
        log shows a progress bar. Meanwhile other threads are still served.

        Args:
            log: A table with a row for each course that was offered, or any log that `mooc-bandit fit` takes.
            course: Its column of courses' ids.
            reward: Its column of outcomes: numbers, or words that have an order.
            student: Its column of students' ids, by which their features are looked up. The default is the
                column called as the students' id. A log that has all the features itself needs none.
            propensity: Its column of each row's chance of being offered. Only `evaluate` needs it.
            students: A newer table in which to look the students up. They are kept, as by `update_students`.
            matrix: Whether the log has a row for each student and a column for each course.
            columns: The kinds of the log's columns, as in `{"result": "ordered:fail,pass,merit"}`.
            read: How to read the log, as in `{"sheet": "clicks"}`.
            shuffle: Whether the order of the rows means nothing. Turn it off for a log in order of time that
                has no column such as `timestamp`, so that a change within the log is followed.
            keep_repeats: Says that each row is an event of its own, however many rows are equal.
        """
        roles = student, course, reward, propensity, students
        request = LogRequest(
            log, *roles, matrix=matrix, columns=columns, read=read, keep_repeats=keep_repeats
        )
        with self._locks.teaching:
            if students is not None and student and self._state.students.are_undescribed:
                self._describe_students(students, [(student,)], ReadOptions.of(read, columns), is_alone=False)
            scale, rounds = self._state.scale, self._read(request)
            with self._locks.state:
                if self._state.scale is not scale and rounds.scale.outcome(np.arange(2)).tolist() != [0, 1]:
                    raise ValueError(
                        "another thread has meanwhile fixed the range of rewards; give reward_range"
                    )
                rounds = updating.add_log(self._state, rounds, request, is_in_order=not shuffle)
            self._teacher.catch_up(is_request=False, is_log=True)
        summary = LogSummary(len(rounds.rewards), rounds.skipped, (*rounds.cautions, *rounds.notes))
        for caution in (*rounds.cautions, *[str(summary)] * bool(summary.skipped)):
            LOGGER.warning(caution)
        if summary.used > 1 and not np.ptp(self._state.events.store.rows["reward"]):
            LOGGER.warning(
                "all rewards so far are equal, so they show no course to be better than another; give the "
                "rows of the courses that were offered and not taken, too"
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
        with self._locks.teaching:
            catalog, changes = updated_courses(self._state.courses, courses, read)
            index = CourseIndex(catalog)
            with self._locks.state:
                updating.set_courses(self._state, catalog)
                self._index = index
                self._teacher.replace_void_agent()
        return changes

    def update_students(self, students: Any, *, read: Mapping[str, Any] | None = None) -> StudentChanges:
        """Add and edit students by their ids. Those whom the table does not list stay as they are.

        Args:
            students: A table with their ids, and some or all of their features. If the recommender has had no
                table of students, this one fixes which columns are features.
            read: How to read it, as in `{"decimal": ","}`.
        """
        with self._locks.teaching:
            if (known := self._state.students).are_undescribed:
                return self._describe_students(students, [], ReadOptions.of(read), is_alone=True)
            table, notes = read_later_students(students, known.encoder, known.id_names, ReadOptions.of(read))
            with self._locks.state:
                counts = updating.put_students(self._state, table)
            self._teacher.catch_up(is_request=False)
        return StudentChanges(*counts, notes)

    def forget(self, student_id: Any) -> None:
        """Remove a student's id, features and rewards. No file that is saved from now on holds any of them.

        The next `save` takes some seconds, since it builds the agent anew from the other students' rewards.

        Args:
            student_id: The id, or a tuple if it has several columns. An unknown one raises `ValueError`.
        """
        with self._locks.teaching, self._locks.state:
            updating.forget(self._state, self._state.students.row_of(student_id))

    @property
    def reward_range(self) -> tuple[float, float] | None:
        """The worst and the best reward, or None. Set it to any range that holds the rewards so far."""
        scale = self._state.scale
        return (scale.worst, scale.best) if scale else None

    @reward_range.setter
    def reward_range(self, ends: Any) -> None:
        with self._locks.teaching, self._locks.state:
            updating.set_scale(self._state, reward_scale(ends))
            self._teacher.replace_void_agent()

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
        random_offers: bool = False,
        keep_repeats: bool = False,
    ) -> Evaluation:
        """Estimate the mean reward that the recommender, as it stands, would earn from a log's students.

        It judges only the rows that it has not learnt. It changes nothing, and gives a `UserWarning` for each
        reason to doubt the result. The other arguments are those of `learn_from`.

        Args:
            explore: Whether to judge the draws of `choose`. By default it judges the top of `recommend`.
            random_offers: Says that the log's courses were offered with no regard to the student. Only then
                can a log without propensities be used.
        """
        roles = student, course, reward, propensity, students
        stated: dict[str, Any] = {"keep_repeats": keep_repeats, "random_offers": random_offers}
        request = LogRequest(log, *roles, matrix=matrix, columns=columns, read=read, **stated)
        result = evaluate_log(self, request, explore=explore)
        for doubt in result.warnings:
            warnings.warn(doubt, stacklevel=2)
        return result

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the recommender to one file, atomically and with no pickle.

        The file holds the students' ids, features and rewards, so a new one is readable by its owner alone.

        Raises:
            ValueError: The file is no recommender, or another copy has saved it since this one was loaded.
        """
        with self._locks.teaching:
            self._state.saves |= write_state(self.__getstate__(), path)

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        *,
        agent: type | None = None,
        regressor: Any = None,
        student_id: str | None = None,
    ) -> Self:
        """Read the file that `save` wrote. A seeded recommender goes on exactly as the saved one would.

        Args:
            path: The file. A damaged one raises `ValueError`.
            agent: Only for your own subclass of a built-in agent: that class, since a file holds no code.
            regressor: Only for a `RegressorAgent`: the regressor that it was given.
            student_id: Only for a file of version 1: the one column of ids to keep. The notes go too.
        """
        loaded = object.__new__(cls)
        loaded.__setstate__(read_state(path, agent, regressor, student_id))
        return loaded

    @property
    def notes(self) -> tuple[str, ...]:
        """What was left out, converted or read as missing in the two tables that it was made with."""
        return self._state.notes

    def __repr__(self) -> str:
        state = self._state
        courses, students = (", ".join(each.encoder.names[:20]) for each in (state.courses, state.students))
        return (
            f"<Recommender: {type(state.agent).__name__} after {state.events.count:,} rewards; "
            f"{state.courses.is_offered.sum():,} courses with {courses or 'no features'}; "
            f"students with {students or 'no features'}>"
        )

    def __getstate__(self) -> State:
        """Return a copy of the state, with which one can work at length without holding the lock."""
        return self._teacher.snapshot(is_kept=True)

    def __setstate__(self, state: State) -> None:
        self._state, self._locks = state, Locks()
        self._teacher = Teacher(state, self._locks)
        self._reader, self._index = StudentReader(), CourseIndex(state.courses)

    def _describe_students(
        self, source: Any, id_names: list[tuple[str, ...]], options: ReadOptions, *, is_alone: bool
    ) -> StudentChanges:
        table, notes = read_first_students(
            source, [*self._state.students.id_names, *id_names], options, is_alone=is_alone
        )
        with self._locks.state:
            counts = updating.describe_students(self._state, table)
            self._teacher.replace_void_agent()
        return StudentChanges(*counts, notes)

    def _read(self, request: LogRequest) -> Rounds:
        state = self._state
        return read_rounds(request, state.courses, self._index.ids, state.students, state.scale)

    def _described(self, row: int, estimate: float) -> RecommendedCourse:
        courses, scale = self._state.courses, self._state.scale or RewardScale()
        return RecommendedCourse(
            courses.ids[row], courses.titles[row], scale.outcome(min(max(float(estimate), 0.0), 1.0))
        )


def evaluate_log(recommender: Recommender, request: LogRequest, *, explore: bool = False) -> Evaluation:
    """Return what ``Recommender.evaluate`` does, without its warnings."""
    with recommender._locks.teaching:
        rounds = recommender._read(request)
        request.require_propensities(int(np.isnan(rounds.propensities).sum()))
        state = recommender._teacher.snapshot(is_kept=False)
    rounds = evaluation.unlearnt_rows(state, rounds, request)
    allowed = np.flatnonzero(state.courses.is_offered)
    with progress("Evaluating", len(rounds.rewards)) as bar:
        return evaluation.evaluate(rounds, partial(state.offer, allowed=allowed, explore=explore), bar.update)
