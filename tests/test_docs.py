"""The manual's examples run, page by page in a folder of their own, and its links lead somewhere.

A comment beside or just below a `print` begins with what is printed. A text block is in a command's output.
"""

import re
import runpy
import shlex
import shutil
import sys
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner

from wiresweep.cli.group import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMPILE_LONG = (
    "recipes.md",
    "cables.md",
    "earth.md",
    "circuits.md",
    "plots-and-export.md",
    "multipole.md",
    "datasets.md",
    "design.md",
    "fitting.md",
)
BLOCK = re.compile(r"(?:<!-- (?P<note>[^\n]*) -->\n)?```(?P<language>\w*)\n(?P<code>.*?)```", re.DOTALL)
STATED = re.compile(r"^ *print\(.*(?:  |\n *)# (.*)", re.MULTILINE)
NUMBER_OR_WORD = re.compile(r"(-?\d+\.?\d*(?:e[-+]?\d+)?)|([^\W\d]\w*)")


def command(*words):
    result = CliRunner().invoke(main, words, catch_exceptions=False)
    assert result.exit_code == 0, f"{words}: {result.output}"
    return result.output


def begins_with(stated, printed):
    """Words are the same, and numbers to the digits that are stated. Only words may follow."""
    stated, printed = (NUMBER_OR_WORD.findall(text.replace("- ", "-")) for text in (stated, printed))

    def same(said, found):
        if not (said[0] and found[0]):
            return said == found
        number = Decimal(said[0])
        return abs(Decimal(found[0]) - number) <= Decimal("0.5").scaleb(number.as_tuple().exponent)

    more_numbers = any(number for number, _ in stated[len(printed) :])
    return 0 < len(printed) <= len(stated) and all(map(same, stated, printed)) and not more_numbers


def run_python(code, name, names):
    printed = {}

    def noted(*values):
        printed[sys._getframe(1).f_lineno] = " ".join(map(str, values))

    names["print"] = noted
    exec(compile(code, name, "exec"), names)
    for stated in STATED.finditer(code):
        found = printed[1 + code.count("\n", 0, stated.start())]
        assert begins_with(stated[1], found), f"{stated[0]}\nprints {found}"


@pytest.mark.parametrize(
    ("stated", "right"),
    [("0.015 - 2.58j per metre", True), ("0.016 - 2.58j", False), ("0.015 + 2.58j", False), ("0.015", False)],
)
def test_a_wrong_value_is_noticed(stated, right):
    assert begins_with(stated, "(0.01511-2.5764j)") == right


@pytest.mark.filterwarnings("ignore::UserWarning:wiresweep", "ignore::wiresweep.RangeWarning")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in COMPILE_LONG))
        for page in PAGES
    ],
)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names, output = {}, ""
    for note, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if note == "not run":
            continue
        if named := re.match(r"file: (\S+)", note) or re.match(r"# (\S+\.toml)\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        if language == "python":
            run_python(code, page.name, names)
        elif language == "text":
            assert code in output
        elif language == "toml" and "[axes]" in code and "[[" in code:
            Path("block.toml").write_text(code, encoding="utf-8")
            command("plan", "block.toml")
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if line.startswith("wiresweep "):
                    output += command(*shlex.split(line, comments=True)[1:])


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if section:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.parametrize(("page", "least"), [("equations.md", 21), ("architecture.md", 10)])
def test_every_function_that_a_page_names_is_where_it_says(page, least):
    links = re.findall(r"\[`(\w+)`\]\(\.\./([\w/]+\.py)\)", (ROOT / "docs" / page).read_text("utf-8"))
    assert len(links) >= least
    for name, path in links:
        assert re.search(rf"^\s*(def |class )?{name}\b", (ROOT / path).read_text("utf-8"), re.MULTILINE), name


@pytest.mark.slow
def test_gradient_descent_finds_the_line_that_a_scan_finds():
    example = runpy.run_path(str(ROOT / "examples" / "design_by_gradient.py"))
    best = example["descend"]()
    assert example["attenuation"](best) < min(example["attenuation"](best * k) for k in (0.999, 1.001))
