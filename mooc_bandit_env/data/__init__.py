"""Users' files: ``reading`` types columns, ``features`` scales them, and ``logs`` fits worlds to them.

``joining`` matches the ids of two tables, and ``records`` reads a platform's tables for a recommender.
The files beside these folders read embeddings, complete tables of outcomes and the public data sets.
"""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .arrays import as_array, is_file, is_numeric, is_path
    from .datasets import data_folder, dataset_files, download, is_downloaded, load_dataset, unsound_files
    from .declarations import DATASETS
    from .embeddings import embedded_courses
    from .outcome_table import OutcomeTable
    from .outcomes import load_outcomes
    from .pairing import catalog_rows
    from .fitted_world import FittedWorld, check_destination, load_world, save_world
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
