"""Agents whose rounds are kernels."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import buffers
from mooc_agents.base.among import Limit, draw_by_gaps
from mooc_agents.base.face import BaseAgent
from mooc_agents.base.interface import KernelInterface
from mooc_agents.base.protocol import ESTIMATE, MAX_ROUNDS, AgentCallbacks, State, can_play, make_callbacks
from mooc_agents.base.ranking import Recommendation, best_of, rate_courses, top_courses
from mooc_agents.base.spreading import FEWEST_SEATS, spread_rows
from mooc_agents.base.validation import Layout, read_state, require, stored, within
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.checks import not_finite
from mooc_bandit_env.compiled import Bound, Floats, Ints, Records, Singles, call, new_key
from mooc_bandit_env.storage import Arrays

_ARRAY = np.ndarray


class Agent(BaseAgent, KernelInterface):
    """A subclass gives ``Settings``, its first state, and the kernels of ``protocol`` for that state."""

    _layout: ClassVar[Layout] = Layout()
    _varies: ClassVar[bool] = False
    """Whether its choices for like students vary of themselves, so that a batch needs no spreading."""

    # `act` and `update` first try the commonest call, without the layers that would slow it by half.

    def act(self, student: Any, *, among: Any = None) -> Any:
        self._lock.acquire()  # Twice as quick as `with`.
        try:
            rows, calls = self._rows, self._calls_to_look
            is_plain = (
                type(student) is _ARRAY and student.dtype.kind == "f" and student.shape == rows.plain_shape
            )
            if is_plain and among is None and calls > 1 and rows.tree is self._catalog_state.tree:
                rows.given_student[...] = student
                if self._act.run(0, 1) == 1:
                    self._calls_to_look = calls - 1
                    return rows.first_action.copy()
            return super().act(student, among=among)
        finally:
            self._lock.release()

    def update(self, student: Any, action: Any, reward: Any) -> None:
        self._lock.acquire()
        try:
            rows = self._rows
            if (
                type(student) is type(action) is _ARRAY
                and student.dtype.kind == action.dtype.kind == "f"
                and (student.shape, action.shape) == rows.plain_shapes
                and isinstance(reward, float)
                and 0.0 <= reward <= 1.0
                and rows.tree is self._catalog_state.tree
            ):
                rows.given_student[...], rows.given_action[...], rows.given_reward[0] = (
                    student,
                    action,
                    reward,
                )
                if self._update.run(0, 1) == 1:
                    return
            super().update(student, action, reward)
        finally:
            self._lock.release()

    def tree(self, student: ArrayLike | None = None, *, max_depth: int | None = None) -> Any:
        raise ValueError(f"{type(self).__name__} has no tree to show; tree() is for RHT, DSRHT, HCT and ACR")

    @property
    def rounds(self) -> int:
        return int(self._state.tally["rounds"].item())

    @property
    def nodes(self) -> int:
        """The number of nodes, or arms, that hold statistics."""
        return int(self._state.tally["nodes"].item())

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self._learnt().values())

    def _summary(self) -> str:
        return f"{self.rounds:,} rounds, {self.nodes:,} nodes, {self.nbytes:,} bytes"

    def _start(self) -> None:
        state = self._first_state()
        state.tally["key"] = new_key(self._generator)
        self._taken = np.zeros(buffers.HEARD_SLOTS, np.int64)
        self._adopt(state)

    def _adopt(self, state: State) -> None:
        self._state, self._tree = state, self._catalog_state.tree
        self._callbacks = make_callbacks(state, self._tree)
        if self._rows.tree is not self._tree:
            super()._renew_rows(self._rows.length)
        self._bind()

    def _bind(self) -> None:
        shared = self._tree, self._rows.buffers
        self._act = Bound(buffers.choose_rows, self._callbacks, *shared)
        self._update = Bound(buffers.learn_rows, self._callbacks, *shared)
        self._spread = Bound(spread_rows, *shared, self._taken)

    def _renew_rows(self, length: int) -> None:
        super()._renew_rows(length)
        self._follow_catalog()
        self._bind()

    def _follow_catalog(self) -> None:
        if self._tree is not self._catalog_state.tree:
            self._adopt(self._state)

    def _act_one(self, student: ArrayLike, limit: Limit) -> Any:
        self._rows.put_student(student)
        while (reached := self._act.run(0, 1)) != 1:
            self._mend(reached, student, None)
        return self._rows.action(None if limit is None else self._allowed(0, limit))

    def _act_all(self, students: Floats, limits: list[Limit] | None, spreads: bool) -> Any:
        count, reached = len(students), 0
        self._rows.put_all(students)
        while (reached := self._act.run(reached, count)) != count:
            self.prepare_round()
        if spreads and not self._varies and count > FEWEST_SEATS:
            key, choices = self._stream()
            self._spread.run(count, key ^ choices << 24 & 2**62 - 1)
        return self._rows.all_actions(count, self._all_allowed(limits))

    def _stream(self) -> tuple[int, int]:
        """The key of the agent's random numbers, and the choices that it has made."""
        return self._state.tally["key"].item(), self._state.tally["choices"].item()

    def _all_allowed(self, limits: list[Limit] | None) -> Ints | None:
        return np.array([self._allowed(*each) for each in enumerate(limits)]) if limits else None

    def _allowed(self, row: int, limit: Limit) -> int:
        """The agent's choice, if it is allowed. Otherwise a draw from those that are, by their estimates.

        The nearest allowed course would not do: an optimist never stops wanting what it may not try.
        """
        course: int = self._rows.buffers.courses.item(row)
        if limit is None or course in limit:
            return course
        courses, values = self._rate(self._rows.buffers.students[row].copy(), limit)
        fraction = np.random.default_rng([*(number % 2**64 for number in self._stream()), row]).random()
        return int(courses[draw_by_gaps(values, self.rounds, fraction)])

    def _update_one(self, student: ArrayLike, action: Any, reward: float) -> None:
        self._rows.put_student(student)
        self._rows.put_feedback(action, reward)
        while (reached := self._update.run(0, 1)) != 1:
            self._mend(reached, student, action)

    def _update_all(self, students: Floats, actions: Floats, rewards: Floats) -> None:
        count, reached = len(students), 0
        self._require_room(count)
        self._rows.put_all(students, actions, rewards)
        while (reached := self._update.run(reached, count)) != count:
            self.prepare_round()

    def _top(self, student: Singles, n: int, limit: Limit) -> list[Recommendation]:
        if limit is None:
            return top_courses(self._catalog, self._estimates(student), n)
        return best_of(*self._rate(student, limit), n)

    def _rate(self, student: Singles, limit: Ints) -> tuple[Ints, Floats]:
        courses, values = rate_courses(self._catalog, self._estimates(student), limit)
        return courses, np.fmax(values, self._estimates_of(student, courses))

    def _mend(self, outcome: int, student: Any, action: Any) -> None:
        if outcome == buffers.BAD_STUDENT:
            raise not_finite("student", student)
        if outcome == buffers.BAD_ACTION:
            raise not_finite("action", action)
        self.prepare_round()

    def _require_room(self, rounds: int) -> None:
        if self.rounds + rounds > MAX_ROUNDS:
            raise ValueError(f"an agent learns from at most {MAX_ROUNDS:,} rounds; start a new one")

    def _warm_up(self) -> None:
        """Compile what ``_prepare`` needs, by preparing the first round ahead of time."""
        if not call(can_play, self._state, self._catalog.size):
            self.prepare_round()

    def _arrays(self) -> Arrays:
        heard = self._rows.buffers.heard
        slots = np.flatnonzero(heard[: 0 if self._varies else None])
        return self.snapshot_state() | {"heard": np.array([slots, heard[slots]], np.uint32)}

    def _resume(self, arrays: Arrays, met: int) -> None:
        super()._resume(arrays, met)
        if "heard" in arrays:  # The first files of format 1 lack it.
            slots, counts = stored(arrays, "heard", np.uint32, (2, None))
            require("'heard'", within(slots, 0, buffers.HEARD_SLOTS - 1), counts.sum() <= self.rounds)
            self._rows.buffers.heard[slots] = counts

    # `KernelInterface` documents these.

    @property
    def kernel_state(self) -> State:
        return self._state

    def kernel_callbacks(self) -> AgentCallbacks:
        self._follow_catalog()
        return self._callbacks

    def prepare_round(self) -> None:
        self._require_room(1)
        if (state := self._prepare()) is not self._state:
            self._adopt(state)

    def compile_kernels(self, *, with_act_and_update: bool = False) -> None:
        self._warm_up()
        for callback in self.kernel_callbacks():
            callback.compile()
        if with_act_and_update:
            self._act.compile(0, 1)
            self._update.compile(0, 1)

    def snapshot_state(self) -> Arrays:
        self._follow_catalog()
        return {name: np.asarray(value) for name, value in self._state._asdict().items()} | self._learnt()

    def restore_state(self, arrays: Arrays) -> None:
        state = read_state(arrays, self._state_like(arrays), self._layout)
        self._check(state)
        self._adopt(state)

    def follows_catalog(self, catalog: Catalog) -> bool:
        return catalog is self._catalog

    def peak_bytes(self, rounds: int) -> int:
        return self.nbytes

    # What a subclass provides.

    def _first_state(self) -> State:
        raise NotImplementedError

    def _prepare(self) -> State:
        """A state for which ``is_ready`` holds."""
        raise NotImplementedError

    def _learnt(self) -> Arrays:
        """The state's arrays that hold what was learnt, cut to the part in use."""
        return {}

    def _estimates(self, student: Singles) -> Records:
        """Regions and their expected rewards, as ``ESTIMATE`` records."""
        return np.empty(0, ESTIMATE)

    def _estimates_of(self, student: Singles, courses: Ints) -> Floats:
        """What it expects of given courses, where its ``_estimates`` may leave them out; else NaN."""
        return np.full(len(courses), np.nan)

    def _state_like(self, arrays: Arrays) -> State:
        """A state with the types, shapes and constants that a stored one must have, as ``_layout`` says."""
        return self._state

    def _check(self, state: State) -> None:
        """``require`` of a stored state all that its kernels take for granted: counts, indices, no cycle."""
        raise NotImplementedError
