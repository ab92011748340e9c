"""Joining two tables by their ids. Logs, outcomes and catalogues all use this."""

from .finding import FRAME_INDEX, best_keys, holds_ids, is_mere_order, is_named_as_id, may_be_ids, names_rows
from .keys import Key, Match, match
