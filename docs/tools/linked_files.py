"""A hook of MkDocs: each example or source file that a page links to becomes a page of the site."""

import posixpath
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

ROOT = Path(__file__).parents[2]
OUTSIDE = re.compile(r"(?<=\]\()((?:\.\./)+)((?:examples|kernels|sweep|benchmarks)/[\w/.]*)(?=\))")


def on_files(files, config):
    pages = files.documentation_pages()
    for name in sorted({link[2] for page in pages for link in OUTSIDE.finditer(page.content_string)}):
        path = ROOT / name
        text = f"# {name}\n\n````{path.suffix[1:]}\n{path.read_text('utf-8')}````\n"
        files.append(
            File.generated(config, _page_of(name), content=text, inclusion=InclusionLevel.NOT_IN_NAV)
        )
    return files


def on_page_markdown(markdown, page, config, files):
    folder = posixpath.dirname(page.file.src_uri) or "."
    return OUTSIDE.sub(lambda link: posixpath.relpath(_page_of(link[2]), folder), markdown)


def _page_of(name):
    return f"files/{name}.md"
