from .catalog import Catalog as Catalog, Region as Region
from .data import EmbeddedWorld as EmbeddedWorld
from .envs import MOOCCourseEnv as MOOCCourseEnv

__version__: str
