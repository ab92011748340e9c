"""Notices an agent that plays in one environment, while it reads the growing catalogue of another."""

import warnings

from mooc_bandit_env.catalog import STEPS, Catalog, state_of
from mooc_bandit_env.checks import counted

_CHECK_INTERVALS = 24, 25
"""An agent warns if its environment shows the same round at three checks, so many calls of ``act`` apart.

The two gaps are coprime, so that a series of short episodes does not look like a frozen environment.
"""
NO_MORE_CHECKS = 2**29
_UNSTEPPED = "seems to play in another environment, since the one that it was built on is not stepped"


class FrozenCatalogWarning(UserWarning):
    """An agent plays in one environment, but reads the catalogue of another, and so misses new courses.

    Call `agent.attach(env)` with the environment in which it plays. There is no warning if no environment
    is stepped at all, as when an agent serves real students.
    """


def warn_if_frozen(agent_name: str, catalog: Catalog, checks: list[tuple[int, int]]) -> int:
    """Warn once if only other environments are stepped. Returns the calls of ``act`` until the next check.

    ``checks`` has the environment's round and the steps of all environments, for each of the latest checks
    between which only the steps have changed. It is updated here.
    """
    state = state_of(catalog)
    if not state.can_grow:
        return NO_MORE_CHECKS
    if checks and (state.round != checks[-1][0] or STEPS[0] == checks[-1][1]):
        checks.clear()
    checks.append((state.round, STEPS[0]))
    if len(checks) <= len(_CHECK_INTERVALS):
        return _CHECK_INTERVALS[len(checks) - 1]
    cause = "was copied without its environment" if state.is_detached else _UNSTEPPED
    warnings.warn(
        f"this {agent_name} {cause}, so its catalogue stays at {counted(catalog.size, 'course')}; "
        "to follow the environment in which it plays, call agent.attach(env)",
        FrozenCatalogWarning,
        stacklevel=2,
    )
    return NO_MORE_CHECKS
