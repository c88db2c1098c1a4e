"""The fitting sets that go with a basis from `--basis auto`.

The job's own were made for another basis, and no named set reaches as far out as a weakly bound
electron. Ours are def2 sets, with as many diffuse shells as the chosen basis needs.
"""

from __future__ import annotations

from dataclasses import dataclass

from cholbasis.basis_sets import library
from cholbasis.model.shells import Shell
from cholbasis.programs.writing.specification import Content, Specification

Shells = tuple[Shell, ...]
_UNIVERSAL = "def2-universal-JKFIT"
LAST_ELEMENT = 86
"""That set has every element up to radon."""
_RATIO = 3.0
"""Between the exponents that we add."""
_ADDED = {0: (4.0, 10), 1: (8.0, 3), 2: (12.0, 1)}
"""For each angular momentum, a multiple of the element's least orbital exponent, and a count.

Shells are added until one lies below that multiple, or there are so many. The square of a shell has
twice its exponent, and far out a density has few multipoles.
"""


@dataclass(frozen=True, slots=True)
class FittingSet:
    name: str
    shells: dict[int, Shells]
    """By atomic number. A centre of no element counts as hydrogen."""

    def of(self, content: Content) -> Shells:
        return self.shells[content.number or 1]


@dataclass(frozen=True, slots=True)
class FittingSets:
    scf: FittingSet
    """For the Coulomb and exchange matrices of an SCF, and of its response."""
    correlation: FittingSet
    is_quadruple_zeta: bool


def fitting_sets(spec: Specification) -> FittingSets:
    least: dict[int, float] = {}
    highest = 0
    for content in (kind.content for kind in spec.kinds):
        number = content.number or 1
        exponents = [a for shell in content.orbital for a in shell.exponents]
        least[number] = min([*exponents, least.get(number, float("inf"))])
        # Beyond argon, a triple-zeta set may have g shells too.
        highest = max([highest, *(s.angular_momentum - (number > 18) for s in content.orbital)])
    parent = "def2-QZVPPD-RIFIT" if highest > 3 else "def2-TZVPPD-RIFIT"
    return FittingSets(_extended(_UNIVERSAL, least), _extended(parent, least), highest > 3)


def _extended(parent: str, least_exponents: dict[int, float]) -> FittingSet:
    found = {}
    for number, least in least_exponents.items():
        # The lanthanides have no set for correlation.
        basis = library.lookup(parent, number) or library.lookup(_UNIVERSAL, number)
        assert basis
        shells = list(basis.shells)
        for momentum, (multiple, most) in _ADDED.items():
            own = (shell for shell in basis.shells if shell.angular_momentum == momentum)
            smallest = min(a for shell in own for a in shell.exponents)
            for count in range(most):
                if smallest / _RATIO**count > multiple * least:
                    exponent = float(f"{smallest / _RATIO ** (count + 1):.6e}")
                    shells.append(Shell(momentum, (exponent,), (1.0,)))
        found[number] = tuple(sorted(shells, key=lambda shell: shell.angular_momentum))
    return FittingSet(f"{parent} with diffuse shells", found)
