"""The public data sets: where each comes from, its download, and how it becomes a table of outcomes."""

from .datasets import data_folder, dataset_files, download, is_downloaded, load_dataset, unsound_files
from .declarations import DATASETS
from .outcome_table import OutcomeTable, numbered, one_hot
