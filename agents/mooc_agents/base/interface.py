"""What the project's own code may do with a compiled agent, beyond the methods that users call."""

from typing import Protocol

from mooc_agents.base.protocol import AgentCallbacks, State
from mooc_bandit_env.catalog import Catalog
from mooc_bandit_env.storage import Arrays


class KernelInterface(Protocol):
    """Lets a study's loop, or an agent that contains another, play an agent without ``act`` and ``update``.

    Call ``kernel_callbacks()`` from compiled code until ``can_play`` is False. Then call ``prepare_round``
    from Python, ask for the callbacks again, and go on. Nothing here takes the agent's lock.

    This is not part of the public API. The names are long so that users' subclasses do not override them
    by accident.
    """

    @property
    def kernel_state(self) -> State:
        """The named tuple of arrays on which the kernels work. It is the agent's own, not a copy."""

    def kernel_callbacks(self) -> AgentCallbacks:
        """The compiled functions. Fetch them again after ``prepare_round`` or ``restore_state``."""

    def prepare_round(self) -> None:
        """Do what compiled code cannot, such as enlarging an array. Repeat until ``can_play`` is True."""

    def compile_kernels(self, *, with_act_and_update: bool = False) -> None:
        """Compile now what rounds will need, so that no timing includes it."""

    def snapshot_state(self) -> Arrays:
        """All that was learnt, as named arrays. They may be views, so store them before playing on."""

    def restore_state(self, arrays: Arrays) -> None:
        """Go on from a snapshot. Raises ``ValueError`` if it is damaged, or from other settings."""

    def follows_catalog(self, catalog: Catalog) -> bool:
        """Whether this is the very catalogue from which the agent chooses, with students as they come."""

    def peak_bytes(self, rounds: int) -> int:
        """An upper estimate of the memory that the agent needs to play so many rounds."""
