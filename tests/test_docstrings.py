"""The reference of the Python interface is made from the docstrings, so they must be whole."""

import inspect
import re

import pytest

import cholbasis


def public_functions():
    """Each function, constructor and method that a user calls."""
    for name in cholbasis.__all__:
        found = getattr(cholbasis, name)
        if inspect.isfunction(found):
            yield found
        elif inspect.isclass(found) and not issubclass(found, Exception):
            if found is not cholbasis.Result:  # Users get one, and never construct it.
                yield found
            for key, member in vars(found).items():
                if inspect.isfunction(member) and (key == "__call__" or not key.startswith("_")):
                    yield member


@pytest.mark.parametrize("function", list(public_functions()), ids=lambda f: f.__qualname__)
def test_each_parameter_is_documented_in_its_order(function):
    parameters = [name for name in inspect.signature(function).parameters if name != "self"]
    section = re.search(r"(?m)^Args:\n((?: {4}.*\n?)+)", inspect.getdoc(function))
    documented = re.findall(r"(?m)^ {4}\*{0,2}(\w+): \S", section[1] if section else "")
    assert documented == parameters
