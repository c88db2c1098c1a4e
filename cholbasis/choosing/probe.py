"""A first, small guide, which tells whether a neutral binds a diffuse electron, and where."""

from __future__ import annotations

from dataclasses import dataclass, replace

from cholbasis.cholesky.runtime import Runtime
from cholbasis.choosing.outer_shells import on_atom_near, outer_series
from cholbasis.choosing.start import Start, with_other_start
from cholbasis.errors import InputError
from cholbasis.estimation.extra_electron import ExtraElectron
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.request import Attachment, Request
from cholbasis.model.accuracy import BindingKind, ElectronBinding
from cholbasis.model.lattice import Vector
from cholbasis.model.quantities import MEV
from cholbasis.model.system import System
from cholbasis.selection.by_accuracy import with_way_out

_DOUBLE_ZETA = Start("probe", 2)
_FEW_ATOMS = 4
"""So few heavy atoms need a second diffuse layer, or half of the polarisation may be missing."""
_WEAKEST = 0.5 * MEV
"""Its outer shells reach as far out as an electron that is bound by this."""


@dataclass(frozen=True, slots=True)
class AddedElectron:
    request: Request
    """For the neutral alone, with the job as its attachment."""
    place: Vector
    weakest_binding: float
    """Among the states that are to be covered."""
    is_diffuse: bool
    may_have_centre: bool = False
    """The output can take a centre off the atoms."""


def probe(
    system: System, request: Request, runtime: Runtime
) -> tuple[ElectronBinding | None, AddedElectron | None]:
    """Return the lowest bound state if there is one, and the electron if the neutral can guide it.

    request: one for which `may_be_diffuse` holds.
    """
    attachment = Attachment(request.computation)
    request = replace(request, states=((0, 1),), excitations=(), compact_guide=True)
    try:
        small = with_other_start(system, _DOUBLE_ZETA, 2 if system.heavy_atoms <= _FEW_ATOMS else 1)
    except InputError:  # No double-zeta set goes with its ECP.
        small = system
    x, y, z = system.molecule.positions.mean(axis=0).tolist()
    series = tuple(shell for shell in outer_series(_WEAKEST) if shell.angular_momentum < 2)
    with with_way_out():
        guide = Guide(on_atom_near(small, (x, y, z), series), request, runtime)
        electron = ExtraElectron(guide, attachment.count)
    static, energy = electron.static_binding_energy, electron.binding_energy
    lowest = next((ElectronBinding(kind, energy, static) for kind in electron.kinds.values()), None)
    diffuse = [index for index, kind in electron.kinds.items() if kind is not BindingKind.VALENCE]
    if attachment.job.excitations:
        # F + Σ also serves the valence states of EOM-EA, which Hartree–Fock may not bind at all.
        is_served = diffuse or (lowest and request.correlated)
    else:  # An anion's own job is about its lowest state.
        is_served = lowest and lowest.kind is not BindingKind.VALENCE
    if not is_served:
        return lowest, None
    weakest = -float(electron.polarised.levels[max(electron.kinds)])
    attachment = replace(attachment, binding_energy=static if request.is_hartree_fock else energy)
    return lowest, AddedElectron(
        replace(request, attachment=attachment),
        guide.place_of(electron.polarised.vectors[:, (diffuse or [*electron.kinds])[0]]),
        weakest if request.is_dft else min(static or weakest, weakest),
        is_diffuse=bool(diffuse),
    )
