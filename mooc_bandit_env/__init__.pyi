from .catalog import Catalog as Catalog, Region as Region
from .envs import MOOCCourseEnv as MOOCCourseEnv

__version__: str
