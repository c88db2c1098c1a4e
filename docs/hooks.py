"""What MkDocs adds to the Markdown of the repository, to make the site.

- The README is the first page, and a file that the manual links to outside docs/ gets a page.
- Two comments in the pages are replaced by references, which are made from the code.
- Formulas between dollar signs become MathML, which browsers typeset without a script or a network.
"""

import html
import inspect
import os
import re
import textwrap
from pathlib import Path

import click
import griffe
from latex2mathml.converter import convert
from mkdocs.structure.files import File

import cholbasis
from cholbasis import api
from cholbasis.cli import cli
from cholbasis.cli.help import KEEP, MAIN, READ, RUN, WRITE

DOCS = Path(__file__).resolve().parent
ROOT = DOCS.parent
LINK = re.compile(r"\]\((?!https:|#)([^)#]+)(#[^)]*)?\)")
FORMULA = re.compile(r'(?s)<(span|div) class="arithmatex">\s*\\[(\[](.*?)\\[)\]]\s*</\1>')
TYPES = {
    "_Geometry": "path | pairs | Atoms | Mole | Cell",
    "_Sets": "str | list[str]",
    "_Path": "path",
    "_Built": "Mole | Cell",
}
"""What the reference calls the private types of cholbasis/api.py."""


def place(path):
    """Return where a file of the repository stands among the site's sources."""
    if path == ROOT / "README.md":
        return Path("index.md")
    if path.is_relative_to(DOCS):
        return path.relative_to(DOCS)
    return Path("repository", str(path.relative_to(ROOT)).removesuffix(".md") + ".md")


def as_page(path):
    """Return a Markdown file as it is, a folder as a list, and any other file as a listing."""
    if path.suffix == ".md":
        return path.read_text(encoding="utf-8")
    head = f"---\nsearch:\n  exclude: true\n---\n# {path.relative_to(ROOT)}\n\n"
    if path.is_dir():
        return head + "".join(f"- [`{p.name}`]({p.name})\n" for p in sorted(path.glob("*.py")))
    language = "python" if path.suffix == ".py" else "text"
    return f"{head}````{language}\n{path.read_text(encoding='utf-8')}````\n"


def on_files(files, config):
    """Point each link at its place in the site, and add the files outside docs/ that it needs."""
    pages = [ROOT / "README.md", *(DOCS / file.src_uri for file in files.documentation_pages())]
    for path in pages:  # The list grows as links lead outside docs/.

        def relink(match, path=path):
            target = ((path if path.is_dir() else path.parent) / match[1]).resolve()
            if target.exists() and not target.is_relative_to(DOCS) and target not in pages:
                pages.append(target)
            address = Path(os.path.relpath(place(target), place(path).parent)).as_posix()
            return f"]({address}{match[2] or ''})"

        text = as_page(path)
        if path.suffix == ".md" or path.is_dir():
            text = LINK.sub(relink, text)
        if path.is_relative_to(DOCS):
            files.get_file_from_path(place(path).as_posix()).content_string = text
        else:
            files.append(File.generated(config, place(path).as_posix(), content=text))
    return files


def plain(text):
    """Keep a help text from being read as Markdown or HTML, and set its options as code."""
    text = html.escape(re.sub(r"([\\`*_\[\]$])", r"\\\1", " ".join(text.split())), quote=False)
    return re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", text)


def command_reference():
    parts = []
    for name, command in cli.commands.items():
        context = click.Context(command, info_name=name)
        usage = " ".join(["cholbasis", name, *command.collect_usage_pieces(context)])
        parts += [f"### cholbasis {name}", f"```text\n{usage}\n```"]
        for paragraph in inspect.cleandoc(command.help).split("\n\n"):
            verbatim = textwrap.dedent(paragraph.removeprefix("\b\n"))
            parts.append(f"```text\n{verbatim}\n```" if "\b" in paragraph else plain(paragraph))
        groups = {title: [] for title in (MAIN, READ, KEEP, WRITE, RUN)}
        for option in command.params:
            if isinstance(option, click.Option) and (row := option.get_help_record(context)):
                groups[getattr(option, "group", RUN)].append(f"`{row[0]}`\n:   {plain(row[1])}")
        for title, rows in groups.items():
            parts += [f"#### {title}", *rows] if rows else []
    return "\n\n".join(parts)


def in_words(annotation):
    return annotation and re.sub(r"\b_\w+", lambda m: TYPES.get(m[0], m[0]), str(annotation))


class PublicSignatures(griffe.Extension):
    """Show private defaults by their values and private types in words, and hide assignments."""

    def on_function_instance(self, *, func, **_):
        if func.module.path != api.__name__:
            return
        func.returns = in_words(func.returns)
        for parameter in func.parameters:
            parameter.annotation = in_words(parameter.annotation)
            if str(parameter.default).startswith("_"):
                parameter.default = repr(getattr(api, str(parameter.default)))

    def on_attribute_instance(self, *, attr, **_):
        attr.value = None


def python_reference():
    """List the functions first, and then the classes, with the one that `Result.atoms` holds."""
    names = [name for name in cholbasis.__all__ if not name.startswith("_")]
    names.sort(key=lambda name: (name != "prune", name.startswith("Cholbasis"), name[0].isupper()))
    names.insert(names.index("Result") + 1, "api.PrunedAtom")
    return "\n\n".join(f"::: cholbasis.{name}" for name in names)


def on_page_markdown(markdown, page, **_):
    if page.file.src_uri == "errors.md":
        page.meta["search"] = {"boost": 3}  # A pasted message has many common words.
    references = {"Command": command_reference, "Python": python_reference}
    return re.sub(r"<!-- (\w+) reference -->", lambda match: references[match[1]](), markdown)


def on_page_content(content, **_):
    def typeset(match):
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return FORMULA.sub(typeset, content)
