"""A text that is read by position, and written back with nothing changed but the edits."""

from __future__ import annotations

import io
import os
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from cholbasis.errors import InputError, excerpt, place
from cholbasis.host.cursor import Cursor
from cholbasis.host.reading import source_name

_SAME_WIDTH = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013", "-")
    | dict.fromkeys("\u00a0\u2007\u2009\u202f\ufeff\u200b\x1a\f\v\t", " ")
)
WAY_OUT = "Give the geometry as an XYZ file, with --basis, and this input as --template"


@dataclass(frozen=True, slots=True)
class Span:
    """A piece of a document, in which comments are blank."""

    text: str
    start: int

    @property
    def end(self) -> int:
        return self.start + len(self.text)

    @property
    def lower(self) -> str:
        return self.text.lower()

    def part(self, start: int, end: int | None = None) -> Span:
        return Span(self.text[start:end], self.start + start)

    def group(self, found: re.Match[str], group: int | str = 0) -> Span:
        return self.part(*found.span(group))

    def words(self, pattern: str = r"\S+") -> list[Span]:
        return list(self.each(pattern))

    def each(self, pattern: str) -> Iterator[Span]:
        """Find the matches of a pattern only as they are needed."""
        return map(self.group, re.finditer(pattern, self.text))

    def first(self, pattern: str, start: int = 0) -> Span | None:
        found = re.compile(pattern).search(self.text, start)
        return found and self.group(found)

    def lines(self) -> list[Span]:
        """Return the lines that are not blank, stripped."""
        return self.words(r"\S(?:[^\n]*\S)?")


class Document:
    def __init__(self, path: str, lines: Sequence[str]) -> None:
        self.path, self.name, self.raw = path, source_name(path), "".join(lines)
        self._starts = [0, *accumulate(map(len, lines))][: max(len(lines), 1)]
        ending = re.search(r"\r\n|\r|\n", self.raw)
        self._newline = ending[0] if ending else "\n"
        plain = self.raw.translate(_SAME_WIDTH).replace("\r\n", " \n").replace("\r", "\n")
        self.whole = self.plain = Span(plain, 0)
        self._comments: list[Span] = []
        self._edits: list[tuple[int, int, str]] = []
        self.changes: list[str] = []
        """What the edits do, for the user."""
        self.files: list[str] = []
        """Those that it includes."""

    def mask(self, comment: str) -> Span:
        """Blank out the comments. A match of a group named `keep` is none."""

        def blank(found: re.Match[str]) -> str:
            if found.groupdict().get("keep"):
                return found[0]
            self._comments.append(self.plain.group(found))
            return " " * len(found[0])

        self.whole = Span(re.sub(comment, blank, self.plain.text), 0)
        return self.whole

    def between(self, first: Span, last: Span) -> Span:
        return self.whole.part(first.start, last.end)

    def line(self, span: Span) -> int:
        return bisect_right(self._starts, span.start)

    def where(self, span: Span) -> str:
        return place(self.name, self.line(span))

    def error(self, span: Span, cause: str, way_out: str = WAY_OUT) -> InputError:
        return InputError(f"{self.where(span)}: {cause}. {way_out}.")

    def unknown(self, span: Span, what: str = "the geometry or the basis") -> InputError:
        return self.error(span, f"we cannot tell what {excerpt(span.text, 60)} does to {what}")

    def cursor(self, lines: Iterable[Span]) -> Cursor:
        return Cursor(self.name, [(self.line(span), span.text) for span in lines])

    def included(self, span: Span, name: str) -> str:
        """Return the path of a file that the document names, or refuse if it is missing."""
        path = os.path.join(os.path.dirname(self.path), name)
        if not os.path.isfile(path):
            raise self.error(span, f"there is no file {excerpt(path, 200)}", "Put it there")
        self.files.append(path)
        return path

    def _line_of(self, position: int) -> tuple[int, int]:
        index = bisect_right(self._starts, position)
        end = self._starts[index] if index < len(self._starts) else len(self.raw)
        return self._starts[index - 1], end

    def indentation(self, span: Span) -> str:
        """Return the blanks with which a span's first line starts."""
        line = self.raw[self._line_of(span.start)[0] : span.start]
        return line[: len(line) - len(line.lstrip(" \t"))]

    def replace(self, span: Span, text: str) -> None:
        self._edits.append((span.start, span.end, text.replace("\n", self._newline)))

    def insert(self, span: Span, lines: Sequence[str], *, before: bool = False) -> None:
        """Insert whole lines, before the span's first line or after its last."""
        at = (
            self._line_of(span.start)[0]
            if before
            else self._line_of(max(span.end - 1, span.start))[1]
        )
        at += at == 0 and self.raw.startswith("\ufeff")
        lead = self._newline * (at == len(self.raw) and self.raw[-1:] not in "\r\n" and bool(lines))
        self._edits.append((at, at, lead + "".join(line + self._newline for line in lines)))

    def remove(self, span: Span, lines: Sequence[str] = ()) -> None:
        """Put `lines` in a span's place. Comments within it stay, and no blank line is left."""
        start, end = self._line_of(span.start)[0], self._line_of(max(span.end - 1, span.start))[1]
        if (self.whole.text[start : span.start] + self.whole.text[span.end : end]).strip():
            inner = [*self._comments_in(span.start, span.end), *lines]
            self.replace(span, "\n".join(["", *inner, ""]) if inner else "")
            return
        kept = [*self._comments_in(start, end), *lines]
        start += start == 0 and self.raw.startswith("\ufeff")
        self._edits.append((start, end, "".join(line + self._newline for line in kept)))

    def _comments_in(self, start: int, end: int) -> Iterator[str]:
        """Yield the comments in a stretch, but not a header of ours about what is removed."""
        ours = -2
        for comment in self._comments:
            if "Made by cholbasis" in comment.text or self.line(comment) == ours + 1:
                ours = self.line(comment)
            elif start <= comment.start < end:
                yield self.raw[comment.start : comment.end].rstrip("\r")

    def edited(self) -> str:
        parts, done = [], 0
        for start, end, text in sorted(self._edits, key=lambda edit: edit[:2]):
            parts += [self.raw[done:start], text]
            done = max(done, end)
        return "".join([*parts, self.raw[done:]])

    def edited_lines(self) -> list[str]:
        """Return the lines that a reader would find in the edited file."""
        return io.StringIO(self.edited(), newline="").readlines()
