"""A user's ``catalog=`` as points of course space: a table of courses, several of them, or embeddings."""

from .courses import build_courses, load_courses, sources_of, titles_of
from .embeddings import embedded_courses
from .roles import CatalogRequest, ColumnRoles, assign_roles, read_catalog
