"""Known methods from outside the paper, one a file, and adapters to other people's libraries."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
