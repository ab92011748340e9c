"""What the text of a column means: numbers, dates, ordered words, lists, categories or ids."""

from .cells import Cells, MissingWords, to_float
from .codes import RATINGS
from .column import DATE_WORDS, Column, column_named, columns_of, find_column
from .ids import IdIndex, Key, Match, id_text, match
from .joins import FRAME_INDEX, best_keys, holds_ids, is_mere_order, may_be_ids, names_rows
from .lists import ListFormat
from .measuring import ValueFormat, measure
from .scales import FLAGS, YES_NO, rank_in
