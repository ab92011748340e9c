from .building import GROWTH as GROWTH
from . import rounds as rounds
from .building import build_world as build_world, longest_horizon as longest_horizon
from .custom import make_simulator as make_simulator, own_rewards as own_rewards
from .fitted import (
    FittedWorld as FittedWorld,
    check_destination as check_destination,
    load_world as load_world,
    save_world as save_world,
)
from .rounds import (
    CLOCK as CLOCK,
    Episode as Episode,
    World as World,
    ask_oracle as ask_oracle,
    evaluate as evaluate,
    play_round as play_round,
    prepare_reward as prepare_reward,
)
from .scenarios import SCENARIOS as SCENARIOS
from .settings import (
    NOISE_WIDTH as NOISE_WIDTH,
    TABLE_OPTIONS as TABLE_OPTIONS,
    WorldSettings as WorldSettings,
)
from .simulator import Simulator as Simulator
