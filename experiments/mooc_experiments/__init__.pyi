from .cli.api import run as run
from .running import Results as Results, load_results as load_results

__version__: str
