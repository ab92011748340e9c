"""What a study is: its model, its TOML form, the built-in ones, and users' own agents and functions."""

from .agent_code import AgentCode, build_agent, check_interface, find_agent
from .changes import Agents, changed, noting_changes, without_settings
from .missing import LEFT_OUT, playable
from .model import DATA_KEYS, FIRST_TUNING_SEED, Entry, Scenario, Study, Sweep, map_paths
from .reading import built_in_studies, load_study, study_from_table
from .sweeps import swept
from .user_values import fingerprint, pack
from .formatting import byte_size, duration, one_line, slug
from .writing import to_serializable, study_to_table, write_study
