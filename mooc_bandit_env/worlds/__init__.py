"""A whole problem: its settings, how it is built from them, and how a round is played in it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
