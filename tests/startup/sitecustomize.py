"""Run by every Python process that the tests start: it spends less time looking for garbage."""

import atexit
import gc

# Imports and compiling make millions of objects that stay.
gc.set_threshold(100_000)
# Sweeping them all once more at exit takes half a second.
atexit.register(gc.freeze)
