"""What the project's own tools may do with a compiled agent, under names that no user's subclass can hide."""

from mooc_agents.base.agent import Agent
from mooc_agents.base.protocol import State


class Internals:
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.catalog, self.bytes_needed = agent._catalog, agent._bytes_needed
        self.adopt, self.make_ready, self.warm_up = agent._adopt, agent._make_ready, agent._warm_up
        self.snapshot, self.restore = agent._snapshot, agent._restore
        self.estimates, self.estimates_of = agent._estimates, agent._estimates_of

    @property
    def state(self) -> State:
        return self._agent._state

    def copy_to(self, other: Agent) -> None:
        """Give all that was learnt to an agent with the same settings and catalogue."""
        other._resume(self._agent._arrays(), self._agent._met)

    def compile_calls(self) -> None:
        """Compile ``act`` and ``update`` now."""
        self._agent._act.compile(0, 1)
        self._agent._update.compile(0, 1)
