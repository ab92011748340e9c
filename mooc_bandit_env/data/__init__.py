"""The public data sets: where each comes from, its download, and how it becomes a world of outcomes."""

from .datasets import data_folder, dataset_files, download, is_downloaded, load_dataset, unsound_files
from .datasets import DATASETS, is_embedded, tuning_tables
from .embedded_world import EmbeddedWorld
from .outcome_table import OutcomeTable, numbered, one_hot
