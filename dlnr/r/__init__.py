"""The bridge to spatstat and GET, through rpy2. R starts at the first call that needs it."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
