"""What a program written against a release can see, as plain JSON values.

Only public names and the installed commands are used here, so that it runs on any layout of the code.
"""

import warnings
from functools import cache

from tests.released.parts._analyses import designs, fitted_models, keywords
from tests.released.parts._commands import commands, exit_codes
from tests.released.parts._files import later_commands, later_exit_codes, scans, studies
from tests.released.parts._models import checks, effects, factors, models, regressions
from tests.released.parts._names import flags, names
from tests.released.parts._pictures import pictures
from tests.released.parts._stores import library, stores
from tests.released.parts._tests import families, results, screens

INTERFACE = (names, flags, exit_codes, later_exit_codes, library, pictures, checks)
NUMBERS = (
    *(results, families, screens, designs, keywords, fitted_models, commands, stores),
    *(models, effects, regressions, factors, scans, studies, later_commands),
)
PARTS = {part.__name__: part for part in (*INTERFACE, *NUMBERS)}


@cache
def observe(part):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return PARTS[part]()
