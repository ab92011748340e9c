"""The loop for built-in agents: the kernels of ``act``, ``step`` and ``update``, with no Python between."""

from mooc_agents.base import AgentCallbacks, KernelInterface
from mooc_bandit_env.compiled import Bound, Singles, kernel
from mooc_bandit_env.rewards import mean_reward
from mooc_bandit_env.worlds import Episode, Simulator, World, ask_oracle, play_round
from mooc_experiments.running.play.totals import Totals, enter, find_centre, slot_of


@kernel
def _best_for_centre(world: World, episode: Episode, totals: Totals, student: Singles) -> int:
    """The oracle's course for the centre of the student's cell. It holds until the catalogue grows."""
    cell = find_centre(totals, student)
    known = totals.centre_courses[cell % len(totals.centre_courses)]
    if known.cell != cell or known.published != episode.published[0] or totals.drifts:
        known.cell, known.published = cell, episode.published[0]
        known.course = ask_oracle(world, episode, totals.centre)
    return int(known.course)


def _play_rounds(world: World, episode: Episode, totals: Totals, agent: AgentCallbacks, stop: int) -> bool:
    """Play up to round ``stop``; False if the agent needs Python first."""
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
        # The reward function still speaks of the student who has just been served.
        cell_best = mean_reward(world.reward, world.tree, cell_course) if totals.cell_slices else 0.0
        enter(totals, course, published, reward, expected, best, cell_best)
        if round_index >= totals.delay:
            due = slot_of(totals, round_index - totals.delay)
            late = totals.feedback[due]
            agent.learn(episode.published[0], totals.students[due], late.course, late.reward)
    return True


class CompiledLoop:
    def __init__(self, simulator: Simulator, agent: KernelInterface, totals: Totals) -> None:
        self._simulator, self._agent = simulator, agent
        self._loop = Bound(_play_rounds, simulator.world, simulator.episode, totals)

    def warm_up(self) -> None:
        self._agent.compile_kernels()
        self._loop.compile(self._agent.kernel_callbacks(), 0)

    def play_until(self, stop: int) -> None:
        while not self._loop.run(self._agent.kernel_callbacks(), stop):
            self._agent.prepare_round()

    def seek(self, round_index: int) -> int:
        """Take the environment to a round, and return the number of courses published there."""
        self._simulator.episode.clock["round"] = round_index
        self._simulator.open_round()
        return int(self._simulator.episode.published.item())
