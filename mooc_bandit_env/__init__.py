"""Contextual bandits over a huge, growing course catalogue. Importing this registers the environments."""

import lazy_loader

from mooc_bandit_env.envs import register_all

__version__ = "0.2.0"
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
register_all()
