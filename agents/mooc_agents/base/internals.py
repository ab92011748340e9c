"""What the project's own tools may do with a compiled agent, under names that no user's subclass can hide."""

from mooc_agents.base.agent import Agent
from mooc_agents.base.protocol import State


class Internals:
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self.catalog, self.buffers, self.bytes_needed = agent._catalog, agent._buffers, agent._bytes_needed
        self.adopt, self.make_ready, self.warm_up = agent._adopt, agent._make_ready, agent._warm_up
        self.snapshot, self.restore, self.estimates = agent._snapshot, agent._restore, agent._estimates

    @property
    def state(self) -> State:
        return self._agent._state

    def compile_calls(self) -> None:
        """Compile ``act`` and ``update`` now."""
        self._agent._act.compile()
        self._agent._update.compile(0.0)
