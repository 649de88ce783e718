"""Tables that state each row's direction.

`conventions.py` knows what their columns mean. `arcs.py` turns rows into the arcs that they stand
for, and `written.py` turns a spanner's arcs back into rows.
"""

from .arcs import by_row, is_read_by_rows, rows_of_arcs
from .conventions import conventions_of

__all__ = ["by_row", "conventions_of", "is_read_by_rows", "rows_of_arcs"]
