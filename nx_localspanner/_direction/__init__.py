"""How the columns of a table state each row's direction, whatever file or frame holds it.

`codes.py`, `conventions.py` and `overture.py` know the columns that tools write, and `ways.py`
reads their cells. `survey.py` finds which column to follow, and `opposites.py` the rows that lead
back along others. `_core/direction.py` decides for a source that has no such column.
"""
