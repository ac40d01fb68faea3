"""The adapters' methods for the error structure."""

from varident.identification.records import Errors, ReducedForm


class StructureMethods:
    """Partial correlations, tests and searches of the causal order."""

    _errors: Errors
    _form: ReducedForm | None
