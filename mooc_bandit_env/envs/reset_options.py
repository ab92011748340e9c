"""The options of ``reset``, for one environment and for the compiled vector."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from mooc_bandit_env.catalog import CatalogState
from mooc_bandit_env.checks import unknown_name
from mooc_bandit_env.worlds import World, WorldSettings, build_world


def checked_options(options: Any, *known: str) -> dict[str, Any]:
    if not isinstance(options, Mapping | None):
        raise ValueError(f'options must be a dict, such as {{"world_seed": 3}}, got {options!r:.100}')
    for name in (options or {}).keys() - set(known):
        raise unknown_name("option of reset:", name, known)
    return dict(options or {})


def draw_again(
    settings: WorldSettings, world: World, catalog: CatalogState, world_seed: Any
) -> tuple[WorldSettings, World, tuple[float, float] | None]:
    """Return the settings, the world and its Lipschitz constants for another seed, and update ``catalog``."""
    if settings.rewards_are in ("observed", "fitted"):
        raise ValueError(
            f"world_seed draws a simulated world, and these rewards are {settings.rewards_are}; leave it out"
        )
    settings = replace(settings, world_seed=world_seed)
    built = build_world(settings)
    if not catalog.listing:  # No seed changes a table, and it may have had rows added.
        catalog.set_courses(built.world.tree, None)
    return settings, built.world._replace(tree=catalog.tree, growth=world.growth), built.lipschitz
