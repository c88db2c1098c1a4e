"""The shells for a diffuse electron: a long series on one centre, in place of layers on each atom.

The search is offered the series twice, on a centre off the atoms and on an atom near it.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from cholbasis.cholesky.symmetry import most_symmetric_place
from cholbasis.model.lattice import Vector
from cholbasis.model.molecule import Atom
from cholbasis.model.shells import AtomBasis, Shell, extended, with_cartesian
from cholbasis.model.system import System

OUTER_SHELLS = "outer shells"
"""Their name, as a set."""
_FIRST_EXPONENT, _RATIO = 0.15, 3.0
"""The first is tight enough for an electron in a cavity between molecules."""
_LAST_OVER_BINDING = (0.08, 0.2, 3.0)
"""For s, p and d: the last exponent over the binding energy in hartree.

An orbital that is bound by D falls as exp(−r·√(2D)), and the best single s function for that has an
exponent of about D/2. The higher shells serve only where the dipole bends the orbital.
"""
_CLOSEST = 1.5
"""In bohr. A centre that is closer to an atom adds nothing to that atom's own shells."""
_FURTHER_FOR_SYMMETRY = 3.0
"""In bohr: how much further off we go for an atom that has fewer equivalent ones."""


def outer_series(binding_energy: float) -> tuple[Shell, ...]:
    """Return even-tempered shells that reach as far out as an electron of this binding energy."""
    shells = []
    for momentum, multiple in enumerate(_LAST_OVER_BINDING):
        steps = math.log(_FIRST_EXPONENT / (multiple * binding_energy), _RATIO)
        exponents = (_FIRST_EXPONENT / _RATIO**k for k in range(1 + max(1, math.ceil(steps))))
        shells += [Shell(momentum, (float(f"{a:.4g}"),), (1.0,)) for a in exponents]
    return tuple(shells)


def on_atom_near(system: System, place: Vector, series: tuple[Shell, ...]) -> System:
    """Continue the shells of an atom near a place, and of those that must equal it, by a series."""
    distances = np.linalg.norm(system.molecule.positions - place, axis=1)
    distances[[not basis.shells for basis in system.bases]] = np.inf
    equals = Counter(system.orbits)
    near = np.flatnonzero(distances <= distances.min() + _FURTHER_FOR_SYMMETRY).tolist()
    host = min(near, key=lambda atom: (equals[system.orbits[atom]], round(distances[atom], 2)))
    own, least = system.bases[host], {}
    for shell in sorted(own.shells, key=lambda shell: -min(shell.exponents)):
        least[shell.angular_momentum] = min(shell.exponents)
    beyond = tuple(s for s in series if s.exponents[0] < least.get(s.angular_momentum, 0.0) / 2)
    longer = _as_the_others(extended(own, beyond, OUTER_SHELLS), system)
    pairs = zip(system.bases, system.orbits, strict=True)
    return system.with_bases([longer if o == system.orbits[host] else b for b, o in pairs])


def with_centre(system: System, place: Vector, series: tuple[Shell, ...]) -> System:
    """Add a last centre that carries the series, unless the place is too close to an atom.

    It is moved onto the molecule's symmetry elements, so that the point group stays the same.
    """
    molecule = system.molecule
    kinds = np.array([atom.nuclear_charge for atom in molecule.atoms])
    position = most_symmetric_place(molecule.positions, kinds, np.array(place))
    if np.linalg.norm(molecule.positions - position, axis=1).min() < _CLOSEST:
        return system
    x, y, z = position.tolist()
    return replace(
        system,
        molecule=replace(molecule, atoms=(*molecule.atoms, Atom(0, (x, y, z), ghost=True))),
        bases=(*system.bases, _as_the_others(AtomBasis(OUTER_SHELLS, series), system)),
        protected=(*system.protected, (False,) * len(series)),
        orbits=(*system.orbits, len(system.orbits)),
    )


def without_last_centre(system: System) -> System:
    return replace(
        system,
        molecule=replace(system.molecule, atoms=system.molecule.atoms[:-1]),
        bases=system.bases[:-1],
        protected=system.protected[:-1],
        orbits=system.orbits[:-1],
    )


def _as_the_others(basis: AtomBasis, system: System) -> AtomBasis:
    """Make new shells Cartesian if the system's are."""
    return with_cartesian(basis, any(s.cartesian for own in system.bases for s in own.shells))
