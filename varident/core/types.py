"""Type aliases."""

from collections.abc import Hashable
from typing import Any, TypeAlias

import numpy.typing as npt

Array: TypeAlias = npt.NDArray[Any]
Label: TypeAlias = Hashable
Labels: TypeAlias = tuple[Hashable, ...]
