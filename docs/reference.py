"""A Sphinx extension that writes docs/api/: every public name, and every result that one can lead to."""

import dataclasses
import inspect
import re
import typing
from functools import cached_property
from pathlib import Path

from sphinx.util.nodes import make_refnode

import perturb

PUBLIC = {name: getattr(perturb, name) for name in perturb.__all__}
INTERNAL = {"PathSum", "Sample", "Source"}  # reached from a result, but no part of the public interface
MODELS = {
    "disk": ("Disk", ["Disk"]),
    "two-walls": ("Slab and Annulus", ["Slab", "Annulus"]),
    "lab": ("Laboratory units", ["LabDisk", "LabSlab", "LabAnnulus"]),
    "matrices": ("MatrixModel", ["MatrixModel"]),
}


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("perturb.")


def members(cls):
    """The public methods and properties that the package gives a class, by name."""
    found = {}
    for base in filter(is_ours, cls.__mro__):
        for name, member in vars(base).items():
            if isinstance(member, property):
                member = member.fget
            elif isinstance(member, cached_property):
                member = member.func
            member = getattr(member, "__func__", member)
            if not name.startswith("_") and inspect.isfunction(member):
                found.setdefault(name, member)
    return dict(sorted(found.items()))


def hints(thing):
    try:
        return typing.get_type_hints(thing)
    except NameError:  # a name imported for typing only, such as a result that another model returns too
        return {}


def fields(cls):
    names = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    names = [name for name in (cls._fields if issubclass(cls, tuple) else names) if not name.startswith("_")]
    return [name for name in names if not INTERNAL & {x.__name__ for x in classes_in(hints(cls).get(name))}]


def classes_in(hint):
    for part in typing.get_args(hint):
        yield from classes_in(part)
    kind = typing.get_origin(hint) or hint  # a generic result comes with its parameters
    if inspect.isclass(kind) and is_ours(kind):
        yield kind


def leads_to(thing):
    """The classes that a function returns, or that the fields and members of a class hold."""
    if inspect.isfunction(thing):
        for form in [thing, *typing.get_overloads(thing)]:
            yield from classes_in(hints(form).get("return"))
    elif inspect.isclass(thing):
        for name in fields(thing):
            yield from classes_in(hints(thing).get(name))
        for member in members(thing).values():
            yield from leads_to(member)


def results():
    known = list(PUBLIC.values())
    for thing in known:  # the list grows on the way
        known.extend(
            cls for cls in dict.fromkeys(leads_to(thing)) if cls not in known and cls.__name__ not in INTERNAL
        )
    return sorted(known[len(PUBLIC) :], key=lambda cls: cls.__name__)


def class_entry(cls, module, seen):
    """A method that several models share is described under the first, and linked from the others."""
    shared = {name: seen[member] for name, member in members(cls).items() if member in seen}
    seen.update({x: f"{module}.{cls.__name__}.{name}" for name, x in members(cls).items() if x not in seen})
    described = re.findall(r"^(\w[\w, ]*?)(?: :.*)?$", inspect.getdoc(cls) or "", re.M)
    described = set(", ".join(described).split(", "))
    names = [x for x in dict.fromkeys([*fields(cls), *members(cls)]) if x not in {*shared, *described}]
    signature = "" if cls in PUBLIC.values() else "()"  # a result is never built by hand
    text = f".. autoclass:: {module}.{cls.__name__}{signature}\n"
    if issubclass(cls, BaseException):
        text = text.replace("autoclass", "autoexception")
    if shared:
        links = ", ".join(f":py:obj:`~{target}`" for target in shared.values())
        text += f"\n   Described elsewhere: {links}.\n"
    for name in names:
        kind = "attribute"
        if name in members(cls):
            is_property = isinstance(inspect.getattr_static(cls, name), property | cached_property)
            kind = "property" if is_property else "method"
        text += f"\n   .. auto{kind}:: {name}\n" + "      :no-value:\n" * (kind == "attribute")
    return text


def entry(thing, module="perturb", seen=None):
    if inspect.isclass(thing):
        return class_entry(thing, module, {} if seen is None else seen)
    return f".. autofunction:: {module}.{thing.__name__}\n"


def pages():
    """The name, title and entries of each page."""
    rest, seen = dict(PUBLIC), {}
    for page, (title, names) in MODELS.items():
        yield page, title, [entry(rest.pop(name), seen=seen) for name in names]
    errors = [x for x in rest.values() if inspect.isclass(x) and issubclass(x, BaseException)]
    classes = [x for x in rest.values() if inspect.isclass(x) and x not in errors]
    yield "functions", "Functions", [entry(x) for x in rest.values() if inspect.isfunction(x)]
    yield "classes", "Starts, cutoffs and other classes", [entry(x) for x in classes]
    yield "results", "Results", [entry(x, x.__module__) for x in results()]
    pictures = filter(callable, (getattr(perturb.plot, name) for name in perturb.plot.__all__))
    yield (
        "plot",
        "perturb.plot",
        [".. automodule:: perturb.plot\n", *(entry(x, "perturb.plot") for x in pictures)],
    )
    yield "errors", "Errors and warnings", [entry(x) for x in errors]


def write(app):
    folder = Path(__file__).with_name("api")
    folder.mkdir(exist_ok=True)
    for stale in folder.glob("*.rst"):
        stale.unlink()
    for page, title, entries in pages():
        text = "\n".join([title, "=" * len(title), "", *entries])
        (folder / f"{page}.rst").write_text(text, encoding="utf-8")


def resolve(app, env, node, text):
    """Docstrings write `Disk.survival` and `Survival`, wherever they are. Link those that name one thing."""
    if node["refdomain"] != "py" or not node["reftarget"][:1].isupper():
        return None
    objects = env.domains["py"].objects
    found = [x for name, x in objects.items() if name.endswith(f".{node['reftarget']}") and not x.aliased]
    if len(found) != 1:
        return None
    return make_refnode(app.builder, node.get("refdoc", ""), found[0].docname, found[0].node_id, text)


def keep_colons(app, what, name, thing, options, lines):
    """Napoleon would take the words before a colon for a property's type. Give it an empty one."""
    if what == "property" and lines and ": " in lines[0]:
        lines[0] = f": {lines[0]}"


def setup(app):
    app.connect("autodoc-process-docstring", keep_colons, priority=400)
    app.connect("config-inited", lambda app, config: write(app))
    app.connect("missing-reference", resolve)
