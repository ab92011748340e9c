"""The Gymnasium faces of a world: box and discrete actions, vector copies, rendering and the ids."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
