"""The loop for built-in agents: the kernels of ``act``, ``step`` and ``update``, with no Python between."""

from typing import Any

from mooc_agents._base.agent import Agent
from mooc_agents._base.protocol import State, can_play, choose, credit
from mooc_bandit_env._jit import Bound
from mooc_bandit_env._world.rounds import Episode, World, ask_oracle, evaluate, play_round
from mooc_experiments._play.ledger import Ledger, enter, find_centre, slot_of


def _play_rounds(world: World, episode: Episode, state: State, ledger: Ledger, stop: int) -> bool:
    """Play up to round ``stop``; False if the agent needs Python first."""
    for round_index in range(ledger.sums[0]["round"], stop):
        published = episode.published[0]
        if not can_play(state, published):
            return False
        student = ledger.students[slot_of(ledger, round_index)]
        for feature in range(len(student)):
            student[feature] = episode.student[feature]
        course = choose(state, world.tree, published, student)
        cell_best = 0.0
        if ledger.cell_slices:
            find_centre(ledger, student)
            cell_best = evaluate(world, episode, student, ask_oracle(world, episode, ledger.centre))
        reward, expected, best = play_round(world, episode, course)
        enter(ledger, course, published, reward, expected, best, cell_best)
        if round_index >= ledger.delay:
            due = slot_of(ledger, round_index - ledger.delay)
            feedback = ledger.feedback[due]
            credit(
                state,
                world.tree,
                episode.published[0],
                ledger.students[due],
                feedback.course,
                feedback.reward,
            )
    return True


class CompiledLoop:
    def __init__(self, env: Any, agent: Agent, ledger: Ledger) -> None:
        self._env, self._agent, self._ledger = env, agent, ledger
        self._bind()

    def _bind(self) -> None:
        self._loop = Bound(
            _play_rounds, self._env._world, self._env._episode, self._agent._state, self._ledger
        )

    def warm_up(self) -> None:
        self._agent._warm_up()
        self._bind()
        self._loop.compile(0)

    def play_until(self, stop: int) -> None:
        while not self._loop.run(stop):
            state = self._agent._state
            self._agent._make_ready()
            if self._agent._state is not state:
                self._bind()

    def seek(self, round_index: int) -> None:
        """Take the environment to a round, after the agent and the ledger were restored."""
        self._env._episode.clock["round"] = round_index
        self._env._referee.open_round()
        self._bind()
