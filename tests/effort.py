"""How a test shares its work between `make test` and `make test-slow`."""

import pytest
from hypothesis import settings


def slow(*values, **options):
    """One case of a parametrised test, left to `make test-slow`."""
    return pytest.param(*values, marks=pytest.mark.slow, **options)


def examples(count):
    """Settings for a property test that tries `count` examples in `make test-slow`, and fewer otherwise."""
    share = settings.default.max_examples / settings.get_profile("thorough").max_examples
    return settings(max_examples=max(5, round(count * share)))
