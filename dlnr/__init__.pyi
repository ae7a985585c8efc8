from . import datasets as datasets
from .errors import DlnrError as DlnrError
from .errors import DlnrWarning as DlnrWarning
from .geometry.join import join_edges as join_edges
from .geometry.network import Network as Network
from .geometry.orient import orient as orient
from .geometry.orient import rooted_network as rooted_network
from .geometry.pattern import Places as Places
from .geometry.pattern import PointPattern as PointPattern
from .geometry.relations import ancestors as ancestors
from .geometry.relations import children as children
from .geometry.relations import descendants as descendants
from .geometry.relations import distances as distances
from .geometry.relations import parents as parents

__version__: str
