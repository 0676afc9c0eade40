"""Write the pages of docs/reference/ that come from the code. `make docs` runs this."""

import dataclasses
import enum
import inspect
import json
import re
import textwrap
from pathlib import Path

import click

import wiresweep as ws
from wiresweep.cli.group import COMMANDS, main
from wiresweep.design_fields import LONG_NAMES
from wiresweep.fitting.outcome import Fit
from wiresweep.kernels import outputs
from wiresweep.kernels.materials import named
from wiresweep.spec import schema
from wiresweep.store.verifying import Verification
from wiresweep.summary import Summary

FOLDER = Path(__file__).parents[1] / "reference"
NOTE = "<!-- Made from the code by docs/tools/reference.py. Change the code, and run `make docs`. -->"
INPUT_CLASSES = ("Wires", "Layer", "Medium", "Shield", "Braid", "Twist", "Earth")
PUBLIC = {
    "Describing a line": INPUT_CLASSES,
    "Line parameters": ("line_parameters", "LineParameters"),
    "Modes and fields": ("solve", "Modes", "Status", "fields", "split_currents", "currents_along"),
    "Sweeps and fits": ("run", "open", "stored_line", "track", "verify", "pack", "fit"),
    "Errors and warnings": ("InputError", "RunError", "SpecWarning", "RangeWarning"),
}
FIRST = ("x", "y", "diameter", "radius", "thickness", "material", "conductivity", "resistivity", "layers")
RETURNED = {"run": Summary, "verify": Verification, "fit": Fit}
TABLES = {
    "The top level": schema.SpecKeys,
    "A range": schema.RangeKeys,
    "An axis of samples": schema.SampleKeys,
    "A parameter of samples": schema.DistributionKeys,
    "An axis that is a table": schema.TableKeys,
    "[[wire]]": schema.WireKeys,
    "A layer": schema.LayerKeys,
    "A row": schema.RowKeys,
    "A ring": schema.RingKeys,
    "A grid": schema.GridKeys,
    "A trefoil": schema.TrefoilKeys,
    "[[twist]]": schema.TwistKeys,
    "[medium]": schema.MediumKeys,
    "[shield]": schema.ShieldKeys,
    "[shield.braid]": schema.BraidKeys,
    "[earth]": schema.EarthKeys,
    "[output]": schema.OutputKeys,
    "[design]": schema.DesignKeys,
}


def table(headings, rows):
    """Without its empty columns."""
    headings, *rows = zip(*(one for one in zip(headings, *rows, strict=True) if any(one[1:])), strict=True)
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def prose(thing):
    """A docstring, with its examples in fences."""
    return re.sub(r"(?ms)^(>>> .*)", r"```pycon\n\1\n```", inspect.getdoc(thing))


def signature(name, function):
    found = inspect.signature(function)
    plain = [
        one.replace(annotation=one.empty)
        for one in found.parameters.values()
        if one.name[0] != "_" and one.name != "self"
    ]
    return f"{name}{found.replace(parameters=plain, return_annotation=found.empty)}"


def in_fences(call):
    return f"```python\n{textwrap.fill(call, 100, subsequent_indent='    ')}\n```"


def attributes(cls):
    """Its fields with their comments, and its properties."""
    comments = dict(re.findall(r"(?m)^    (\w+): .*?(?:  # (.*))?$", inspect.getsource(cls)))
    rows = [(one.name, comments[one.name]) for one in dataclasses.fields(cls)]
    rows += [
        (name, " ".join(inspect.getdoc(one).split())) for name, one in members(cls, inspect.isdatadescriptor)
    ]
    return table(("attribute", "meaning"), [(f"`{name}`", text) for name, text in rows if name[0] != "_"])


def members(cls, kind):
    return [(name, one) for name, one in inspect.getmembers(cls, kind) if name[0] != "_"]


def described(name, thing):
    yield f"### {name}"
    if isinstance(thing, enum.EnumType):
        yield from (prose(thing), table(("name", "value"), [(f"`{one.name}`", one.value) for one in thing]))
        return
    if inspect.isfunction(thing) or name in (*INPUT_CLASSES, "LineParameters"):
        yield in_fences(signature(f"ws.{name}", thing if inspect.isfunction(thing) else thing.__init__))
    yield prose(thing)
    if dataclasses.is_dataclass(thing) and name not in INPUT_CLASSES:
        yield attributes(thing)
        for method, function in members(thing, inspect.isfunction):
            yield from (f"#### {name}.{method}", in_fences(signature(method, function)), prose(function))
    if name in RETURNED:
        yield from described(RETURNED[name].__name__, RETURNED[name])


def python():
    assert sorted(name for names in PUBLIC.values() for name in names) == ws.__all__
    yield "# Python"
    yield (
        "`import wiresweep as ws` gives all that is public. The classes that describe a line take the same "
        "keys as [a spec](spec.md), which lists their units and defaults. Only specs have shapes and names, "
        "so in Python a wire has its `x`, its `y` and its number."
    )
    for heading, names in PUBLIC.items():
        yield f"## {heading}"
        for name in names:
            yield from described(name, getattr(ws, name))


def option_row(option):
    choices = option.type.choices if isinstance(option.type, click.Choice) else ()
    value = (
        option.metavar or "|".join(choices) or ("" if option.is_flag else option.type.name.split()[0].upper())
    )
    default = f" The default is {option.default}." if option.show_default else ""
    meaning = re.sub(r"\s*\[default: (.*)\]", r" The default is \1.", option.help).strip()
    return ", ".join(f"`{one}`" for one in option.opts), value, meaning + default


def command():
    yield "# The command"
    yield "Progress, warnings and errors go to standard error."
    statuses = main.epilog.removeprefix("Exit status: ").removesuffix(".").split("; ")
    yield table(("exit status", "meaning"), [one.split(" ", 1) for one in statuses])
    for name in COMMANDS:
        one = main.get_command(None, name)
        usage = " ".join(one.collect_usage_pieces(click.Context(one)))
        text, _, examples = inspect.cleandoc(one.help).partition("\b\n")
        yield from (f"## {name}", f"`wiresweep {name} {usage}`", text.strip())
        if options := [option_row(each) for each in one.params if isinstance(each, click.Option)]:
            yield table(("option", "value", "meaning"), options)
        if examples:
            yield f"```sh\n{textwrap.dedent(examples)}\n```"


def key_row(name, field):
    extra = field.json_schema_extra
    default = extra.get("usual") if field.default is None else field.default
    shown = (
        f"{default:g}"
        if isinstance(default, float)
        else json.dumps(default)
        if not field.is_required()
        else ""
    )
    shown = "required" if field.is_required() else "" if default in (None, [], {}) else f"`{shown}`"
    return f"`{name}`", extra["unit"], shown, field.description


def spec():
    yield "# The keys of a spec"
    yield (
        "A spec is a TOML file, or the same as a dict. A bare number is in the unit that is given here, and "
        "[quantities and arithmetic](values.md) serve as well. The top level's keys go above the first table."
    )
    for heading, keys in TABLES.items():
        yield f"## `{heading}`" if heading[0] == "[" else f"## {heading}"
        yield table(
            ("key", "unit", "default", "meaning"),
            [
                key_row(*one)
                for one in sorted(keys.model_fields.items(), key=lambda one: (*FIRST, one[0]).index(one[0]))
            ],
        )


def output_table(chosen):
    def row(name, one):
        meaning = f"{one.long_name[0].upper()}{one.long_name[1:]}. {outputs.MEANINGS.get(name, '')}".strip()
        kind = {"<c16": "complex", "<f8": "real", "u1": "status"}[one.dtype]
        return f"`{name}`", ", ".join(one.dimensions), kind, "" if one.units == "1" else one.units, meaning

    return table(("name", "dimensions", "type", "unit", "meaning"), [row(*one) for one in chosen.items()])


def results():
    of_line = {name: outputs.OUTPUTS[name] for name in outputs.OF_THE_LINE}
    yield "# Outputs"
    yield "Each has the sweep's axes, and then the dimensions that are given here."
    yield "## Of the line"
    yield "Name these in `fields` or `only` under `[output]`. They know of any bonding."
    yield output_table(of_line)
    yield "## Of the modes of the field"
    yield (
        "`gamma` and `status` are stored unless there is an `only`. A twisted, sheathed or buried line has "
        "none of these. It stores `line_gamma` instead, and by default R, L, G and C and the values of "
        "twisted pairs."
    )
    yield output_table({name: one for name, one in outputs.STORABLE.items() if name not in of_line})
    yield "## Derived"
    yield "`ws.open`, plots and exports work these out from what is stored. `only` may name them too."
    yield output_table(outputs.DERIVED)
    yield "`line_gamma` and `differential_gamma` bring these, which designs and fits can also name:"
    yield ", ".join(f"`{name}`" for name in outputs.OF_LINE_WAVES) + "."
    yield (
        "A sequence matrix brings each circuit's `zero_sequence_impedance` and "
        "`positive_sequence_impedance`, or the like of the capacitance. A design stores its free parameters, "
        "and " + " and ".join(f"`{name}`, the {meaning}" for name, meaning in LONG_NAMES.items()) + "."
    )


def materials():
    def names(material):
        others = [other for other, meant in named.OTHER_NAMES.items() if meant == material]
        return f"`{material}`", ", ".join(others)

    yield "# Materials"
    yield "## Metals"
    yield table(
        ("name", "also", "MS/m at 20 °C", "% for each degree", "permeability"),
        [
            (
                *names(name),
                f"{one.conductivity / 1e6:.4g}",
                f"{100 * one.temperature_coefficient:.3g}",
                f"{one.permeability:g}",
            )
            for name, one in named.MATERIALS.items()
        ],
    )
    yield "## Insulation"
    rows = [(*names(name), *(f"{value:g}" for value in one)) for name, one in named.INSULATIONS.items()]
    yield table(("name", "also", "permittivity", "loss tangent"), rows)
    yield "## Sources"
    yield inspect.getdoc(named).partition("\n\n")[2]


PAGES = {"python": python, "command": command, "spec": spec, "outputs": results, "materials": materials}


def text_of(name):
    title, *parts = PAGES[name]()
    return "\n\n".join((title, NOTE, *parts)) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        (FOLDER / f"{name}.md").write_text(text_of(name), encoding="utf-8")
