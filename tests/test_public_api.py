"""The public names and signatures are kept for good.

`public_api.txt` may gain lines; a program that uses an existing one must keep working.
Print today's surface with `python -m tests.test_public_api`.
"""

import dataclasses
import inspect
from pathlib import Path

import varident
from tests import workflows

PINNED = Path(__file__).with_name("public_api.txt")


def _ours(value):
    return getattr(value, "__module__", "").startswith("varident")


def _signature(function):
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty)
        for p in signature.parameters.values()
        if p.name != "self"
    ]
    return str(inspect.Signature(bare))


def classes():
    found = {type(result) for result in workflows.results()}
    for result in workflows.results():
        found |= {type(getattr(result, end, None)) for end in ("lower", "test")}
    sample = workflows.results()[0]
    found |= {type(sample.summary()), type(sample.cite())}
    found |= {getattr(varident, name) for name in varident.__all__}
    return sorted(
        (c for c in found if inspect.isclass(c) and _ours(c)), key=lambda c: c.__name__
    )


def members(cls):
    names = {name for base in cls.__mro__ if _ours(base) for name in vars(base)}
    names -= {"add_table_params", "add_table_2cols"}  # the host's, which we refuse
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    return {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}


def functions():
    for module in (varident, varident.datasets):
        for name in module.__all__:
            if inspect.isfunction(value := getattr(module, name)):
                yield f"{module.__name__}.{name}", value
    for cls in classes():
        for name, value in members(cls).items():
            if inspect.isfunction(value):
                yield f"{cls.__name__}.{name}", value


def surface():
    lines = {f"varident.{name}" for name in varident.__all__}
    lines |= {f"{c.__name__}.{name}" for c in classes() for name in members(c)}
    for name, function in [
        *functions(),
        ("varident.Bootstrap", varident.Bootstrap),
        ("varident.Delta", varident.Delta),
    ]:
        lines = lines - {name} | {name + _signature(function)}
    return sorted(lines)


def test_surface_is_the_pinned_one():
    assert surface() == PINNED.read_text().splitlines()


def test_every_result_class_is_pinned():
    def leaves(cls):
        children = [child for child in cls.__subclasses__() if _ours(child)]
        return {leaf for child in children for leaf in leaves(child)} or {cls}

    assert leaves(varident.core.frozen.Frozen) <= set(classes())


def test_every_public_method_has_a_runnable_example():
    assert not [
        name for name, f in functions() if ">>>" not in (inspect.getdoc(f) or "")
    ]


def test_the_reference_lists_every_class():
    pages = (Path(__file__).parent.parent / "docs" / "api").glob("*.md")
    listed = {
        line.rpartition(".")[2]
        for page in pages
        for line in page.read_text().splitlines()
    }
    assert not {cls.__name__ for cls in classes()} - listed


if __name__ == "__main__":
    print(*surface(), sep="\n")
