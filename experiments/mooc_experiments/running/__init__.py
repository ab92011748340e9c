"""From a study to stored results: plan, check, play on workers, checkpoint, and read back."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
