"""A whole problem: its settings, how it is built from them, and how a round is played in it."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .building import GROWTH
    from . import rounds
    from .building import build_world
    from .custom import make_simulator, own_rewards
    from .fitted import FittedWorld, check_destination, load_world, save_world
    from .rounds import CLOCK, Episode, World, ask_oracle, evaluate, play_round, prepare_reward
    from .scenarios import SCENARIOS
    from .settings import NOISE_WIDTH, TABLE_OPTIONS, Settings
    from .simulator import Simulator
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
