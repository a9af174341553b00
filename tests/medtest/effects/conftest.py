import pytest

from tests.medtest.effects.support import make_study


@pytest.fixture
def study():
    return make_study()
