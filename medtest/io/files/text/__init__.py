"""Delimited text, in any encoding and with any separator."""

from medtest.io.files.text._decode import text_encoding
from medtest.io.files.text._delimited import read_text

__all__ = ["read_text", "text_encoding"]
