"""From stored results to statistics, figures, CSV files and the page, with each study's analysis."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
