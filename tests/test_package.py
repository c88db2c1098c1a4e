"""What the package says of itself agrees in every place."""

import re
import tomllib

from support import ROOT

import cholbasis

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_citation_and_the_changelog_have_this_version():
    assert f"\nversion: {cholbasis.__version__}\n" in (ROOT / "CITATION.cff").read_text()
    assert f"\n## {cholbasis.__version__}\n" in (ROOT / "CHANGELOG.md").read_text()


def test_the_oldest_and_the_newest_python_that_we_name_are_those_that_we_test():
    named = re.findall(r"Python :: (3\.\d+)", "\n".join(PROJECT["classifiers"]))
    tested = re.findall(r"(?m)^(?:OLDEST|NEWEST) \?= (\S+)", (ROOT / "Makefile").read_text())
    assert tested == [named[0], named[-1]]
    assert PROJECT["requires-python"] == f">={named[0]}"
