"""Every source crossed with every sink, on small generated graphs and in small batches.

The one property: what was written reads back as exactly the kept arcs with their keys and values,
or the writer said what would differ. And a file gives the same result as its store.

A new format joins by a line in `sinks.FORMATS`, which makes it a source too. One that is only read
joins by a line in `sources.SOURCES`.
"""

import pytest

pytest.register_assert_rewrite(f"{__name__}.compare", f"{__name__}.sinks")
