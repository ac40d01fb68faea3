"""Libraries that only some features need."""

import importlib
from typing import Any

_EXTRAS = {
    "matplotlib": ("plot", "matplotlib", "Plotting"),
    "tqdm": ("progress", "tqdm", "A progress bar"),
    "openpyxl": ("excel", "openpyxl", "Excel export"),
    "docx": ("word", "python-docx", "Word export"),
    "networkx": ("graph", "networkx", "Graph export"),
}


def require(module: str) -> Any:
    """Import an optional module, or say how to install it."""
    extra, package, feature = _EXTRAS[module.split(".")[0]]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{feature} needs {package}. Run `pip install {package}`, or "
            f'`pip install ".[{extra}]"` in the varident source folder.'
        ) from error
