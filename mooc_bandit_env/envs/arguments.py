"""Arguments in the forms that other libraries pass them."""

import inspect
import warnings
from collections.abc import Mapping
from typing import Any

from mooc_bandit_env.checks import KeywordError, unknown_keyword


def remark_on_limit(max_episode_steps: int | None, horizon: int) -> None:
    if max_episode_steps is not None and max_episode_steps > horizon:
        warnings.warn(
            f"max_episode_steps is {max_episode_steps:,}, but an episode ends at its horizon of {horizon:,} "
            f"rounds; pass horizon={max_episode_steps} for a longer one",
            stacklevel=4,
        )


def merge_arguments(kind: type, given: dict[str, Any]) -> dict[str, Any]:
    """A constructor's arguments, with its one dict spread among them."""
    known = inspect.signature(kind).parameters
    valid = sorted(known.keys() - {"config", "unknown"})
    config = checked_config(given["config"])
    for name in (*given["unknown"], *config):
        if name not in valid:
            raise unknown_keyword("environment argument", name, valid)
        if given[name] is not known[name].default:
            raise KeywordError(f"{name} is given twice, in the dict and as a keyword; give it once")
    return given | config


def checked_config(config: Mapping[str, Any] | None) -> dict[str, Any]:
    if not isinstance(config, Mapping | None):
        raise KeywordError(f"give the environment's arguments as keywords or in one dict, got {config!r}")
    return dict(config or {})
