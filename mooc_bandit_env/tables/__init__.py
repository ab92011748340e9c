"""From a user's file, or rows in memory, to a table of text cells. What is in doubt is refused."""

from .arff import arff_numbers
from .arrays import as_array, cached_for_files, check_cells, is_file, is_numeric, is_path
from .forks import fork_safe
from .frames import flattened, is_rounded
from .messages import MOST_NAMED, Note, Place, TableError, some_of
from .options import NUMBER_KINDS, ReadOptions, Rule, listed
from .reader import Reader, no_column
from .spelling import (
    ID_WORDS,
    MISSING,
    cell_text,
    fold,
    fold_name,
    is_named_as_id,
    natural,
    readable,
    words_of,
)
from .table import Table, check_size
