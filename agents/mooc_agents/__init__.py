"""Learners for ``mooc_bandit_env``. Each is ``Agent(env, *, seed=None, **settings)`` with act and update."""

import lazy_loader

from mooc_bandit_env import __version__

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
