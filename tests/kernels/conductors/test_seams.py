"""What the import linter cannot hold: who looks into a metal, and who asks which boundary a line has."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[3]


def lines_with(pattern, *folders):
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.py")]
    assert len(files) > 50
    return [
        line for path in files for line in path.read_text("utf-8").splitlines() if re.search(pattern, line)
    ]


def test_metal_enters_the_models_through_conductors_alone():
    inside = r"cables\.(metal|conductor|data_sheet|is_solid)\b|\.resistivity\b|shield\.material"
    assert not lines_with(inside, "kernels/models", "kernels/engine", "kernels/circuits")


def test_code_asks_a_boundary_what_it_does():
    assert not lines_with(r"(\bis|\bnot|==|!=|\bin) \(?Boundary\.", "kernels", "sweep")
