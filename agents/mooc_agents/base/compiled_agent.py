"""``CompiledAgent``: the base class of the agents whose rounds are compiled by Numba."""

from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from mooc_agents.base import buffers
from mooc_agents.base.among import Limit
from mooc_agents.base.batch_limits import BASE_CAPACITY, apply_batch_limits
from mooc_agents.base.protocol import MAX_ROUNDS, AgentCallbacks, State, can_play, make_callbacks
from mooc_agents.base.region_agent import RegionAgent
from mooc_agents.base.validation import StateSchema, read_state, require, stored, within
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.checks import not_finite
from mooc_bandit_env.compiled import Bound, Floats, Ints, call, new_key
from mooc_bandit_env.storage import Arrays

_ARRAY = np.ndarray


class CompiledAgent(RegionAgent):
    """Runs an algorithm written as compiled functions (kernels) over its state, a named tuple of arrays.

    To write one, start from ``uniform.py`` or ``hct.py``, and provide:

    - the kernels ``choose`` and ``learn`` of ``protocol.py`` for the state's class;
    - ``Settings``, and ``_first_state``;
    - ``_estimates``, from which ``recommend`` ranks courses;
    - ``_schema`` and ``_check``, which validate a state that is loaded from a file;
    - if the arrays grow, the kernel ``is_ready`` and the method ``_prepare``, since kernels cannot allocate.
    """

    _schema: ClassVar[StateSchema] = StateSchema()
    _explores_at_random: ClassVar[bool] = False
    """True if the agent varies its choices by itself, so that a batch needs no cap on repeats."""

    # `act` and `update` have a fast path for one student in a float array, which needs no conversion.

    def act(self, student: Any, *, among: Any = None, exclude: Any = None) -> Any:
        self._lock.acquire()  # Twice as quick as `with`.
        try:
            rows, calls = self._rows, self._calls_until_check
            is_simple = (
                type(student) is _ARRAY
                and student.dtype.kind == "f"
                and student.shape == rows.fast_path_shape
            )
            if is_simple and among is exclude is None and calls > 1 and rows.tree is self._catalog_state.tree:
                rows.given_student[...] = student
                if self._act.run(0, 1) == 1:
                    self._calls_until_check = calls - 1
                    return rows.first_action.copy()
            return super().act(student, among=among, exclude=exclude)
        finally:
            self._lock.release()

    def update(self, student: Any, action: Any, reward: Any) -> None:
        self._lock.acquire()
        try:
            rows = self._rows
            if (
                type(student) is type(action) is _ARRAY
                and student.dtype.kind == action.dtype.kind == "f"
                and (student.shape, action.shape) == rows.fast_path_shapes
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
        raise ValueError(
            f"{type(self).__name__} has no tree to show; tree() is for RHT, DSRHT, HCT, ACR and TreeAgent"
        )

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
        self._assigned = np.zeros(buffers.COUNT_SLOTS, np.int64)
        self._adopt(state)

    def _adopt(self, state: State) -> None:
        """Make ``state`` the agent's state, and point the kernels at it and at the current catalogue."""
        self._state, self._tree = state, self._catalog_state.tree
        self._callbacks = make_callbacks(state, self._tree)
        if self._rows.tree is not self._tree:
            super()._renew_rows(self._rows.length)
        self._bind()

    def _bind(self) -> None:
        shared = self._tree, self._rows.buffers
        self._act = Bound(buffers.choose_rows, self._callbacks, *shared)
        self._update = Bound(buffers.learn_rows, self._callbacks, *shared)
        self._apply_batch_limits = Bound(apply_batch_limits, *shared, self._assigned)

    def _renew_rows(self, length: int) -> None:
        super()._renew_rows(length)
        self._follow_catalog()
        self._bind()

    def _follow_catalog(self) -> None:
        """Point the kernels at the catalogue's new tree, if ``add_courses`` has replaced it."""
        if self._tree is not self._catalog_state.tree:
            self._adopt(self._state)

    def _act_one(self, student: ArrayLike, limit: Limit) -> Any:
        self._rows.put_student(student)
        while (reached := self._act.run(0, 1)) != 1:
            self._raise_or_prepare(reached, student, None)
        return self._rows.action(None if limit is None else self._allowed_course(0, limit))

    def _act_all(self, students: Floats, limits: list[Limit] | None, cap_repeats: bool) -> Any:
        count, reached = len(students), 0
        self._rows.put_all(students)
        while (reached := self._act.run(reached, count)) != count:
            self.prepare_round()
        if cap_repeats and not self._explores_at_random and count > BASE_CAPACITY:
            key, choices = self._stream()
            self._apply_batch_limits.run(count, key ^ choices << 24 & 2**62 - 1)
        return self._rows.all_actions(count, self._allowed_courses(limits))

    def _stream(self) -> tuple[int, int]:
        return self._state.tally["key"].item(), self._state.tally["choices"].item()

    def _allowed_courses(self, limits: list[Limit] | None) -> Ints | None:
        return np.array([self._allowed_course(*each) for each in enumerate(limits)]) if limits else None

    def _allowed_course(self, row: int, limit: Limit) -> int:
        """Return the course chosen in a row of the round buffer if it is allowed, or else a substitute."""
        course: int = self._rows.buffers.courses.item(row)
        if limit is None or course in limit:
            return course
        return self._substitute(self._rows.buffers.students[row].copy(), limit, row)

    def _update_one(self, student: ArrayLike, action: Any, reward: float) -> None:
        self._rows.put_student(student)
        self._rows.put_feedback(action, reward)
        while (reached := self._update.run(0, 1)) != 1:
            self._raise_or_prepare(reached, student, action)

    def _update_all(self, students: Floats, actions: Floats, rewards: Floats) -> None:
        count, reached = len(students), 0
        self._require_room(count)
        self._rows.put_all(students, actions, rewards)
        while (reached := self._update.run(reached, count)) != count:
            self.prepare_round()

    def _raise_or_prepare(self, outcome: int, student: Any, action: Any) -> None:
        """Deal with a kernel that stopped early: its input was not finite, or the state needs preparing."""
        if outcome == buffers.BAD_STUDENT:
            raise not_finite("student", student)
        if outcome == buffers.BAD_ACTION:
            raise not_finite("action", action)
        self.prepare_round()

    def _require_room(self, rounds: int) -> None:
        if self.rounds + rounds > MAX_ROUNDS:
            raise ValueError(f"an agent learns from at most {MAX_ROUNDS:,} rounds; start a new one")

    def _warm_up(self) -> None:
        """Compile helpers before any timing starts. By default, prepare the first round if it needs that."""
        if not call(can_play, self._state, self._catalog.size):
            self.prepare_round()

    def _arrays(self) -> Arrays:
        reward_counts = self._rows.buffers.reward_counts
        slots = np.flatnonzero(reward_counts[: 0 if self._explores_at_random else None])
        return self.snapshot_state() | {"heard": np.array([slots, reward_counts[slots]], np.uint32)}

    def _resume(self, arrays: Arrays, courses_seen: int) -> None:
        super()._resume(arrays, courses_seen)
        slots, counts = stored(arrays, "heard", np.uint32, (2, None))  # The rewards received for each course.
        require("'heard'", within(slots, 0, buffers.COUNT_SLOTS - 1), counts.sum() <= self.rounds)
        self._rows.buffers.reward_counts[slots] = counts

    # What lets a study's loop, or an agent that contains another, play without `act` and `update`. Call
    # `kernel_callbacks()` from compiled code until `can_play` is False. Then call `prepare_round` from
    # Python, ask for the callbacks again, and go on. Nothing here takes the lock, or is public. The names
    # are long so that users' subclasses do not override them by accident.

    @property
    def kernel_state(self) -> State:
        """The named tuple of arrays on which the kernels work. It is the agent's own, not a copy."""
        return self._state

    def kernel_callbacks(self) -> AgentCallbacks:
        """The compiled functions. Fetch them again after ``prepare_round`` or ``restore_state``."""
        self._follow_catalog()
        return self._callbacks

    def prepare_round(self) -> None:
        """Do what compiled code cannot, such as enlarging an array. Repeat until ``can_play`` is True."""
        self._require_room(1)
        if (state := self._prepare()) is not self._state:
            self._adopt(state)

    def compile_kernels(self, *, with_act_and_update: bool = False) -> None:
        """Compile now what rounds will need, so that no timing includes it."""
        self._warm_up()
        for callback in self.kernel_callbacks():
            callback.compile()
        if with_act_and_update:
            self._act.compile(0, 1)
            self._update.compile(0, 1)

    def snapshot_state(self) -> Arrays:
        """All that was learnt, as named arrays. They may be views, so store them before playing on."""
        self._follow_catalog()
        return {name: np.asarray(value) for name, value in self._state._asdict().items()} | self._learnt()

    def restore_state(self, arrays: Arrays) -> None:
        """Go on from a snapshot. Raises ``ValueError`` if it is damaged, or from other settings."""
        state = read_state(arrays, self._state_like(arrays), self._schema)
        self._check(state)
        self._adopt(state)

    def follows_catalog(self, catalog: Catalog) -> bool:
        """Whether this is the very catalogue from which the agent chooses, with students as they come."""
        return catalog is self._catalog and not self._problem.translation

    def peak_bytes(self, rounds: int) -> int:
        """An upper estimate of the memory that the agent needs to play so many rounds."""
        return self.nbytes

    # What a subclass provides.

    def _first_state(self) -> State:
        """Return the state before the first round. This class sets the random seed in its ``tally``."""
        raise NotImplementedError

    def _prepare(self) -> State:
        """Return a state that can take another round, usually with larger arrays. See ``is_ready``."""
        raise NotImplementedError

    def _learnt(self) -> Arrays:
        """Return the state's arrays that hold what was learnt, by field name, without their unused room."""
        return {}

    def _state_like(self, arrays: Arrays) -> State:
        """Return the template that a loaded state is checked against. Override it if its shapes vary."""
        return self._state

    def _check(self, state: State) -> None:
        """Check with ``require`` all that the kernels assume of a loaded state, such as valid indices."""
        raise NotImplementedError
