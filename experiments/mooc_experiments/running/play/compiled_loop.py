"""Plays a compiled agent against a compiled world, with no Python between rounds.

A round is the same as ``act``, ``env.step`` and ``update`` in ``gym_loop.py``, and gives the same results.
The loop calls the agent through its callbacks, so it is compiled once for each kind of world, whatever the
agent.
"""

from mooc_agents.base import AgentCallbacks, CompiledAgent
from mooc_bandit_env.compiled import Bound, Singles, kernel
from mooc_bandit_env.rewards import mean_reward
from mooc_bandit_env.worlds import Episode, Simulator, World, ask_oracle, play_round
from mooc_experiments.running.play.totals import RunTotals, find_centre, record_round, slot_of


@kernel
def _best_for_centre(world: World, episode: Episode, totals: RunTotals, student: Singles) -> int:
    """Return the best course for the centre of the student's cell, from the cache if that is still valid."""
    cell = find_centre(totals, student)
    known = totals.centre_courses[cell % len(totals.centre_courses)]
    if known.cell != cell or known.published != episode.published[0] or totals.skips_cache:
        known.cell, known.published = cell, episode.published[0]
        known.course = ask_oracle(world, episode, totals.centre)
    return int(known.course)


def _play_rounds(world: World, episode: Episode, totals: RunTotals, agent: AgentCallbacks, stop: int) -> bool:
    """Play from the round that ``totals`` has reached up to, but not including, round ``stop``.

    Returns False if it stopped earlier because the agent must first ``prepare_round`` in Python.
    """
    for round_index in range(totals.sums[0]["round"], stop):
        published = episode.published[0]
        if not agent.can_play(published):
            return False
        student = totals.students[slot_of(totals, round_index)]
        for feature in range(len(student)):
            student[feature] = episode.student[feature]
        course = agent.choose(published, student)
        cell_course = _best_for_centre(world, episode, totals, student) if totals.cell_slices else course
        reward, expected, best = play_round(world, episode, course)
        # The reward function is still prepared for the student who has just been served.
        cell_best = mean_reward(world.reward, world.tree, cell_course) if totals.cell_slices else 0.0
        record_round(totals, course, published, reward, expected, best, cell_best)
        if round_index >= totals.delay:
            due = slot_of(totals, round_index - totals.delay)
            late = totals.feedback[due]
            agent.learn(episode.published[0], totals.students[due], late.course, late.reward)
    return True


class CompiledLoop:
    """Plays ``agent`` in the episode of ``simulator``, and adds each round to ``totals``."""

    def __init__(self, simulator: Simulator, agent: CompiledAgent, totals: RunTotals) -> None:
        self._agent = agent
        self._loop = Bound(_play_rounds, simulator.world, simulator.episode, totals)

    def warm_up(self) -> None:
        """Compile the agent and the loop, without playing."""
        self._agent.compile_kernels()
        self._loop.compile(self._agent.kernel_callbacks(), 0)

    def play_until(self, stop: int) -> None:
        """Play until ``stop`` rounds of the episode have been played."""
        while not self._loop.run(self._agent.kernel_callbacks(), stop):
            self._agent.prepare_round()
