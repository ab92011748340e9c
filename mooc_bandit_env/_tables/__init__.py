"""Users' tables: from files as people save them to points of the unit cube."""
