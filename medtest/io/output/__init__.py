"""Writing results: whole or not at all, as text, Parquet or a workbook."""

from medtest.io.output._write import Output

__all__ = ["Output"]
