"""The one list of methods. A new one is a kernel, a file in this folder, and a line here."""

from .base import Method
from .by_class import ByClass
from .chebyshev import Chebyshev
from .classes import Classes
from .contour import Contour
from .enumerators import Enumerators
from .finite import Finite
from .pairs import Pairs
from .passed import Passed
from .placements import Placements
from .products import Products
from .sampled import Sampled
from .split import Split
from .syndromes import Syndromes
from .table import Table
from .tilted import Tilted
from .werner_pairs import WernerPairs

# Among methods for one structure, the last that suits a case reaches farthest, and so words its refusal.
METHODS: tuple[Method, ...] = (
    Classes(),
    Contour(),
    WernerPairs(),
    Chebyshev(),
    Placements(),
    ByClass(),
    Tilted(),
    Enumerators(),
    Syndromes(),
    Passed(),
    Finite(),
    Split(),
    Products(),
    Table(),
    Pairs(),
    Sampled(),
)
