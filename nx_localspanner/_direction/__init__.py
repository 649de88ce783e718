"""How the columns of a table state each row's direction, whatever file or frame holds it.

`conventions.py` knows the columns that tools write, `ways.py` reads their cells, and `survey.py`
finds which column to follow. `_core/direction.py` decides for a source that has no such column.
"""
