"""Notices an agent that keeps acting while the catalogue that it reads can no longer grow."""

import warnings

from mooc_bandit_env.catalog import Catalog, state_of

_CHECK_INTERVALS = 24, 25
"""An agent warns if its environment shows the same round at three checks, so many calls of ``act`` apart.

The two gaps are coprime, so that a series of short episodes does not look like a frozen environment.
"""
NO_MORE_CHECKS = 2**29
_UNSTEPPED = "keeps acting, but the environment that it was built on is not stepped"


class FrozenCatalogWarning(UserWarning):
    """An agent keeps acting, but the environment from which it reads the catalogue is not stepped."""


def warn_if_frozen(agent_name: str, catalog: Catalog, rounds_seen: list[int]) -> int:
    """Warn once if the environment's round stays the same. Returns the calls of ``act`` until the next check.

    ``rounds_seen`` holds the equal rounds of the latest checks, and is updated here.
    """
    state = state_of(catalog)
    rounds_seen[:] = [*rounds_seen, state.round] if state.round in rounds_seen else [state.round]
    if not state.can_grow:
        return NO_MORE_CHECKS
    if len(rounds_seen) <= len(_CHECK_INTERVALS) and not state.is_detached:
        return _CHECK_INTERVALS[len(rounds_seen) - 1]
    cause = "was copied without its environment" if state.is_detached else _UNSTEPPED
    warnings.warn(
        f"this {agent_name} {cause}, so its catalogue stays at {catalog.size:,} courses; "
        "to follow the environment in which it plays, call agent.attach(env)",
        FrozenCatalogWarning,
        stacklevel=2,
    )
    return NO_MORE_CHECKS
