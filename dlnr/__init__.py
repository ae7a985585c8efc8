"""Point processes on directed linear networks.

The public names are listed in ``__init__.pyi`` and load on first use, so that importing dlnr is
instant and never starts R.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.3.0"
