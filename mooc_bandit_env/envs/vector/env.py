"""The compiled vector environment."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, Self

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.typing import NDArray

from mooc_bandit_env.catalog import STEPS, state_of, with_own_workspace
from mooc_bandit_env.checks import vector, whole
from mooc_bandit_env.compiled import Bound, Floats, Singles, new_key, own_copy
from mooc_bandit_env.envs.box import Lipschitz, MOOCCourseEnv, simulator_of
from mooc_bandit_env.envs.reset_options import checked_options, draw_again
from mooc_bandit_env.envs.vector.copies import bound_rounds, make_copies, open_rounds, write_addresses
from mooc_bandit_env.worlds import World, rounds

Mask = NDArray[np.bool_]
Info = dict[str, Any]
OF_A_ROUND = "course", "expected_reward", "best_reward", "regret"
"""The keys of ``info`` that a reset does not report."""


class MOOCCourseVectorEnv(VectorEnv[Any, Any, Any]):
    """Copies of ``model`` that answer as a ``SyncVectorEnv`` of them would, bit for bit.

    It has the model's ``horizon``, ``lipschitz``, ``noise``, ``noise_variance``, ``student_features`` and
    ``rewards_are``. Its ``catalog`` holds the courses that every copy has published: where copies are out
    of step, those of the one that is least far on.

    A step that resets a copy is no round of it: the action is ignored, and the copy's entries in
    ``info["_regret"]`` and the like are False. A bad action raises ``ValueError`` and moves no copy.
    """

    def __init__(self, model: MOOCCourseEnv, num_envs: int, mode: AutoresetMode, rounds: int) -> None:
        self.num_envs, self.autoreset_mode, self._rounds = num_envs, mode, rounds
        self.metadata = {**model.metadata, "autoreset_mode": mode}
        self.single_observation_space, self.single_action_space = model.observation_space, model.action_space
        self.observation_space = batch_space(model.observation_space, num_envs)
        self.action_space = batch_space(model.action_space, num_envs)
        self._ids = int(model.action_space.n) if isinstance(model.action_space, gym.spaces.Discrete) else 0
        self._copies = make_copies(num_envs, len(model.student_features), len(model.catalog.weights))
        self._copies.published[:] = model.catalog.size
        self.catalog, self.horizon, self.lipschitz = model.catalog, model.horizon, model.lipschitz
        self.noise, self.noise_variance, self.alpha = model.noise, model.noise_variance, model.alpha
        self.student_features, self.rewards_are = model.student_features, model.rewards_are
        self.student_encoding = model.student_encoding
        self._generators: dict[int, np.random.Generator] = {}
        self._seeds_used = [-1] * num_envs
        self._has_ended = np.zeros(num_envs, np.bool_)
        self._facts, self._settings = simulator_of(model).facts, model._settings
        self._adopt(simulator_of(model).world)

    def _adopt(self, world: World) -> None:
        self._world, self._courses = world, np.zeros(self.num_envs, np.int64)
        state_of(self.catalog).is_detached = False
        self._follow_growth()
        self._open = Bound(open_rounds, world, self._copies)
        self._play = bound_rounds(world, self._copies)
        self._address = Bound(write_addresses, world.tree, self._courses, self._copies.actions)
        self._waiting_row = Bound(rounds.waiting_row, world.population, self._copies.clocks)

    def __getstate__(self) -> dict[str, Any]:
        kernels = dict.fromkeys(("_open", "_play", "_address", "_waiting_row"))
        return {**vars(self), **kernels, "_world": self._world._replace(tree=None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Arrays may arrive read-only, and one array as two, so all that is shared is tied afresh."""
        vars(self).update(state)
        self._copies, self._has_ended = own_copy(self._copies), np.array(self._has_ended)
        self._adopt(own_copy(self._world)._replace(tree=with_own_workspace(state_of(self.catalog).tree)))

    def __copy__(self) -> Self:
        return deepcopy(self)

    @property
    def spec(self) -> EnvSpec | None:
        return vars(self).get("_spec")

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(spec, max_episode_steps=self._rounds)

    @property
    def np_random_seed(self) -> tuple[int, ...]:  # type: ignore[override]
        """The seed of each copy, as a ``SyncVectorEnv`` reports it; -1 before its first reset."""
        return tuple(self._seeds_used)

    def _follow_growth(self) -> None:
        STEPS[0] += 1
        if (state := state_of(self.catalog)).can_grow:
            state.round = self._copies.clocks["round"].item(0)
            state.published[0] = self._copies.published[self._copies.published.argmin()]

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, Info]:
        """Copy i gets ``seed + i``, or ``seed[i]``. ``options["reset_mask"]`` picks the copies to reset.

        ``options["world_seed"]`` draws another world for all of them.
        """
        chosen, options = (
            np.ones(self.num_envs, np.bool_),
            checked_options(options, "reset_mask", "world_seed"),
        )
        if "reset_mask" in options:
            chosen = vector("reset_mask", options["reset_mask"], chosen.shape)
            if chosen.dtype != np.bool_:
                raise ValueError(f"reset_mask must be an array of booleans, got {chosen.dtype}")
        seeds = self._seeds(seed)
        if "world_seed" in options:
            if not chosen.all():
                raise ValueError("the copies share one world, so world_seed resets all; leave reset_mask out")
            self._settings, world, slopes = draw_again(
                self._settings, self._world, state_of(self.catalog), options["world_seed"]
            )
            self.lipschitz = Lipschitz(*slopes) if slopes else None
            self._adopt(world._replace(tree=with_own_workspace(world.tree)))
        super().reset(seed=seeds[0])
        for copy in np.flatnonzero(chosen).tolist():
            if seeds[copy] is not None or copy not in self._generators:
                self._generators[copy], self._seeds_used[copy] = seeding.np_random(seeds[copy])
        self._start(chosen)
        return self._copies.students.copy(), self._start_info(chosen)

    def _seeds(self, seed: Any) -> list[int | None]:
        if seed is None:
            return [None] * self.num_envs
        if not np.ndim(seed):
            first = whole("seed", seed, 0, 2**128)
            return list(range(first, first + self.num_envs))
        if len(seed) != self.num_envs:
            raise ValueError(f"give one seed, or one for each of the {self.num_envs} copies; got {len(seed)}")
        return [None if each is None else whole("seed", each, 0, 2**128) for each in seed]

    def _start(self, chosen: Mask) -> None:
        for copy in np.flatnonzero(chosen).tolist():
            generator = self._generators[copy]
            self._copies.clocks[copy] = 0, new_key(generator), new_key(generator)
        self._copies.is_starting[:] = chosen
        self._open.run()
        self._follow_growth()
        self._has_ended = self._has_ended & ~chosen

    def step(self, actions: Any) -> tuple[Singles, Floats, Mask, Mask, Info]:
        copies, ended = self._copies, self._has_ended
        any_ended = ended.any()
        if len(self._generators) < self.num_envs:
            raise gym.error.ResetNeeded("call reset() before step()")
        if any_ended and self.autoreset_mode is AutoresetMode.DISABLED:
            raise gym.error.ResetNeeded('autoreset is off, so call reset(options={"reset_mask": truncated})')
        self._take(actions, ended if any_ended else None)
        if any_ended:
            self._start(ended)
        copies.is_starting[:] = ended
        self._play.run()
        self._follow_growth()
        rewards, info = copies.rewards[0].copy(), self._round_info(~ended)
        truncated = copies.clocks["round"] >= self._rounds
        self._has_ended = truncated.copy()
        if self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            info = self._restart_at_once(truncated, info)
        return copies.students.copy(), rewards, np.zeros(self.num_envs, np.bool_), truncated, info

    def _take(self, actions: Any, ignored: Mask | None) -> None:
        """Check the actions and lay them out for the kernel."""
        given = vector("actions", actions, (self.num_envs,) if self._ids else self._copies.actions.shape)
        if ignored is not None:
            given = given.copy()
            given[ignored] = 0
        if not np.isfinite(given).all():
            copy = np.argwhere(~np.isfinite(given))[0, 0]
            raise ValueError(
                f"actions must be finite, with no NaN or infinity; copy {copy} got {given[copy]}"
            )
        if not self._ids:
            self._copies.actions[:] = given
            return
        is_bad = (given < 0) | (given >= self._ids) | (given % 1 != 0)
        if is_bad.any():
            raise ValueError(
                f"actions must be course ids from 0 to {self._ids - 1:,}, got {given[is_bad][0]}"
            )
        self._courses[:] = given
        self._address.run()

    def _round_info(self, played: Mask) -> Info:
        counts, rewards = self._copies.counts, self._copies.rewards
        info = {"courses": counts[1].copy(), "_courses": np.ones(self.num_envs, np.bool_)}
        if played.any():
            for name, values in zip(OF_A_ROUND, (counts[0], *rewards[1:]), strict=True):
                info[name], info[f"_{name}"] = values.copy(), played.copy()
        for name, values in self._waiting_info().items():
            info[name], info[f"_{name}"] = values, info["_courses"].copy()
        return info

    def _start_info(self, started: Mask) -> Info:
        return _only({"courses": self._copies.published, **self._waiting_info()}, started)

    def _waiting_info(self) -> Info:
        """What is told of the students who are waiting."""
        info = {"action_mask": self.action_masks().view(np.int8)} if self._ids else {}
        if facts := self._waiting_facts():
            info |= {name: np.fromiter((each[name] for each in facts), object) for name in facts[0]}
        return info

    def _waiting_facts(self) -> list[Info]:
        facts = self._facts
        return [facts.of(self._waiting_row.run(copy)) for copy in range(self.num_envs)] if facts else []

    def _restart_at_once(self, truncated: Mask, info: Info) -> Info:
        """Same-step autoreset: the last round of a copy moves to ``final_obs`` and ``final_info``."""
        last_students = np.full(self.num_envs, None, object)
        for copy in np.flatnonzero(truncated):
            last_students[copy] = self._copies.students[copy].copy()
        final = {"final_obs": last_students, "final_info": _only(info, truncated)}
        self._start(truncated)
        merged = _only(info, ~truncated)
        for name, values in self._start_info(truncated).items():
            merged.setdefault(name, values)
            merged[name][truncated] = values[truncated]
        return merged | final | {f"_{name}": truncated.copy() for name in final}

    def action_masks(self) -> Mask:
        """For a ``Discrete`` space: a row for each copy, saying which ids are published and not taken."""
        if not self._ids:
            raise ValueError("actions are points here, and have no mask; use MOOCCourseDiscrete-v0")
        masks = np.arange(self._ids) < self._copies.published[:, None]
        for copy, facts in enumerate(self._waiting_facts()):
            masks[copy, facts.get("taken", [])] = False
        return masks

    def render(self) -> None:
        gym.logger.warn("there is nothing to render; give make_vec a render_mode")


def _only(info: Info, chosen: Mask) -> Info:
    """The entries of the chosen copies, in Gymnasium's layout: zeros elsewhere, and a mask for each key."""
    kept: Info = {}
    for name, values in info.items():
        if chosen.any() and not name.startswith("_"):
            kept[name], kept[f"_{name}"] = values.copy(), chosen.copy()
            kept[name][~chosen] = None if values.dtype == object else 0
    return kept
