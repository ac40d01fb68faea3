"""The data of the four papers. The file NOTICE holds the full credits."""

from varident.datasets.loaders import (
    load_campbell_ammer,
    load_crime,
    load_klein,
    load_swanson_granger,
)

__all__ = ["load_campbell_ammer", "load_crime", "load_klein", "load_swanson_granger"]
