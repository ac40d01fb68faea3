"""Objects that users can read but not change."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

_MUTABLE = (np.ndarray, pd.DataFrame, pd.Series, pd.Index, list, dict, set)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Frozen:
    """Hands out copies of public containers, so that an edit changes no answer.

    Fields that start with an underscore are not copied: keep large arrays there.
    """

    if not TYPE_CHECKING:  # else type checkers would accept any attribute

        def __getattribute__(self, name: str) -> Any:
            value = object.__getattribute__(self, name)
            if name[0] != "_" and isinstance(value, _MUTABLE):
                return value.copy()
            return value
