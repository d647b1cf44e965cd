"""Names for the kinds of argument and result. Docstrings give the shapes."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import jax

FilePath: TypeAlias = str | os.PathLike[str]
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
# float64; from NumPy with JAX's 64-bit mode off, from JAX with it on
Array: TypeAlias = Union["jax.Array", np.ndarray]
Numbers: TypeAlias = Any  # a number, or an array of NumPy or of JAX, in lines that run on all three
Reals: TypeAlias = "float | np.floating | Array | Sequence[Reals]"
Integers: TypeAlias = "int | np.integer | Array | Sequence[Integers]"  # never traced
Lengths: TypeAlias = Any  # of repetition codes as `Integers`, where a `Code` may stand for any of them
