"""From the bytes of a user's file, or rows in memory, to typed columns."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .arff import arff_numbers
    from .cells import Cells, Floats, folded, readable
    from .columns import (
        DATE_WORDS,
        LONG_LISTS,
        Column,
        Rules,
        column_named,
        columns_of,
        find_column,
        no_column,
        unskipped_columns,
        words_of,
    )
    from .decoding import marked_encoding
    from .forks import fork_safe
    from .lists import Lists, items_of
    from .options import ReadOptions, listed, natural, rules_of
    from .sources import read_table
    from .table import TextTable, check_size
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
