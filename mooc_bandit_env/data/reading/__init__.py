"""From the bytes of a user's file, or rows in memory, to typed columns."""

from typing import TYPE_CHECKING

from mooc_bandit_env.lazy import lazy_names

if TYPE_CHECKING:
    from .columns import Column
    from .decoding import marked_encoding
    from .options import listed
else:
    __getattr__, __dir__, __all__ = lazy_names(__name__)
