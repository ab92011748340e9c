"""Files that are versioned, checked on reading and written atomically."""

from .archive import Arrays, atomic_file, read_archive, write_archive
