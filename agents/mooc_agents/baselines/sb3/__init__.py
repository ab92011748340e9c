"""stable-baselines3's PPO, A2C and SAC behind ``act`` and ``update``.

The networks, buffers, optimisers and ``train`` are the library's. Only its collecting of steps is
replaced: that loop wants to own the environment, cannot wait for a reward, and spends most of a round
in torch's overhead. Students are independent, so the discount is 0 throughout.

Importing this package needs no torch; making an agent does.
"""
