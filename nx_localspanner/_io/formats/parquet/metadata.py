"""The keys under which our Parquet files say what a table alone cannot."""

from ...write import RECORD

#: Of the file: the record of options. Of a column: its values have no one type in Arrow, and so
#: are text, in a store's JSON.
OURS = RECORD.encode()
#: The graph's attributes.
GRAPH = OURS + b".graph"
#: Of a column: it holds the edges' keys. Of the file, as "plain": the keys only count.
KEY = OURS + b".key"
#: The rows are those of a table that stated their direction, and not one arc each.
BY_ROW = OURS + b".by_row"
#: How that table was read.
DIRECTION = OURS + b".direction"
