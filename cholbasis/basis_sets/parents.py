"""Which shells of a set are its diffuse extension."""

from __future__ import annotations

import re
from functools import lru_cache

from cholbasis.basis_sets import library
from cholbasis.model.shells import AtomBasis, Shell

_EXTENSION = re.compile(
    r"""
      ^ (?: [dtq]?-?aug | jul | jun | may | apr | mar | feb | maug | ma ) -   # d-aug-cc-pVTZ
    | \++ (?=g)                                                              # 6-311++G**
    | (?<=def2-.) (?P<kept> \w*p ) d $                                       # def2-TZVPD
    | \(1\+,3\+\)                                                            # 6-31(1+,3+)G*
    """,
    re.IGNORECASE | re.VERBOSE,
)
"""The part of a set's name that stands for its diffuse shells."""
_TIGHTEST = (0.5, 0.5, 1.0, 1.5)
"""Without a parent: for s, p, d and higher shells, the share of the reference exponent.

These lie between the outermost shells of the correlation-consistent sets and their diffuse ones.
"""


def parent_name(basis: AtomBasis) -> str:
    """Return the name of the unaugmented set, as cc-pVTZ for d-aug-cc-pVTZ."""
    first = basis.name.split()[0]
    prefix = "unc-" * first.startswith("unc-")
    return prefix + _EXTENSION.sub(r"\g<kept>", first.removeprefix(prefix))


@lru_cache(maxsize=512)
def diffuse_flags(basis: AtomBasis, number: int) -> tuple[bool, ...]:
    """Tell for each shell whether it lies beyond the unaugmented set.

    That set is known by name. For a set from a file, a shell is diffuse if all its exponents are
    well below the smallest s exponent of the element in def2-TZVP.
    """
    if not number:
        return (True,) * len(basis.shells)
    name = parent_name(basis).removeprefix("unc-")
    parent = library.lookup(name, number) if library.is_known(name) else None
    if parent:
        return tuple(max(s.exponents) < 0.99 * _outermost(parent, s) for s in basis.shells)
    reference = library.lookup("def2-TZVP", min(number, 86))
    least = _outermost(reference, Shell(0, (), ())) if reference else 0.0
    shift = 1 if number <= 2 else 0  # Their p shells are polarisation functions.
    return tuple(
        max(s.exponents) < least * _TIGHTEST[min(s.angular_momentum + shift, 3)]
        for s in basis.shells
    )


def _outermost(basis: AtomBasis, shell: Shell) -> float:
    family = (s for s in basis.shells if s.angular_momentum == shell.angular_momentum)
    return min((min(s.exponents) for s in family), default=0.0)
