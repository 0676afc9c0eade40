"""The manual's examples run, page by page in a folder of their own, and its links lead somewhere.

A comment beside or just below a `print` begins with what is printed. A text block is in a command's output.
"""

import doctest
import inspect
import re
import runpy
import shlex
import shutil
import sys
from decimal import Decimal
from pathlib import Path

import pytest
import reference
from click.testing import CliRunner

import wiresweep as ws
from wiresweep.cli.group import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
NAMES = {page: str(page.relative_to(ROOT)) for page in PAGES}
WRITTEN = [page for page in PAGES if page.parent.name != "reference"]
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
        pytest.param(page, id=NAMES[page], marks=[pytest.mark.slow] * (page.parent != ROOT))
        for page in WRITTEN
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


@pytest.mark.parametrize("page", PAGES, ids=NAMES.get)
def test_links_lead_somewhere(page):
    for target, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if section:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert section in [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]


@pytest.mark.parametrize(
    ("page", "least"), [("methods/equations.md", 21), ("maintenance/architecture.md", 10)]
)
def test_every_function_that_a_page_names_is_where_it_says(page, least):
    links = re.findall(r"\[`(\w+)`\]\(\.\./\.\./([\w/]+\.py)\)", (ROOT / "docs" / page).read_text("utf-8"))
    assert len(links) >= least
    for name, path in links:
        assert re.search(rf"^\s*(def |class )?{name}\b", (ROOT / path).read_text("utf-8"), re.MULTILINE), name


@pytest.mark.parametrize("name", reference.PAGES)
def test_the_reference_is_that_of_the_code(name):
    assert (reference.FOLDER / f"{name}.md").read_text("utf-8") == reference.text_of(name), "run `make docs`"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("name", [name for name in ws.__all__ if not name.endswith(("Error", "Warning"))])
def test_each_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(
        inspect.getdoc(getattr(ws, name)), {"ws": ws}, name, None, 0
    )
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.slow
def test_the_example_of_bonding_has_a_row_for_each_way(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(ROOT / "examples" / "bonding.py"))
    assert [line.split("  ")[0] for line in capsys.readouterr().out.splitlines()[::3]] == [
        "both ends",
        "one end",
        "cross-bonded",
    ]


@pytest.mark.slow
def test_gradient_descent_finds_the_line_that_a_scan_finds():
    example = runpy.run_path(str(ROOT / "examples" / "design_by_gradient.py"))
    best = example["descend"]()
    assert example["attenuation"](best) < min(example["attenuation"](best * k) for k in (0.999, 1.001))
