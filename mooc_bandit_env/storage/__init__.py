"""Files that are versioned, checked on reading and written atomically."""

from .archive import Arrays, read_archive, write_archive
from .atomic import atomic_file, sole_writer
