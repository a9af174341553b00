"""Reading users' files as tables. Needs the extra [cli], and for some formats the extra [formats].

`open_table` decompresses a `File` and hands it to one of `formats`, which returns a `Source`: the column
names, and the rows in blocks. A `NumberReader` then turns the cells of those blocks into numbers.
"""

from medtest.io.files._cells import NumberReader
from medtest.io.files._open import open_table
from medtest.io.files._source import ReadOptions, Source

__all__ = ["NumberReader", "ReadOptions", "Source", "open_table"]
