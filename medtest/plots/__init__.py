"""Pictures of the tests. Each function draws on `ax`, or on a new pyplot figure, and returns the axes.

Drawing needs matplotlib, which comes with the extra [cli].
"""

from medtest.plots._moderation import moderation
from medtest.plots._paths import paths
from medtest.plots._power import power_curve, power_surface
from medtest.plots._qq import qq
from medtest.plots._region import region
from medtest.plots._save import PictureFile as PictureFile  # for the command; not public
from medtest.plots._save import save
from medtest.plots._screen import screen

__all__ = ["moderation", "paths", "power_curve", "power_surface", "qq", "region", "save", "screen"]
