"""A `cached_property` for the objects that jobs work on side by side.

In Python 3.11, that of `functools` holds one lock for all the instances of a class, so two jobs would take
turns at fitting their blocks. This module can go when medtest needs Python 3.12.
"""

import functools
from typing import TYPE_CHECKING

__all__ = ["cached_property"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Takes no lock. If two threads compute the same value, both get the one that was stored first."""

        def __get__(self, instance, owner=None):
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.attrname, self.func(instance))
