"""What an anion's binding energy means for the accuracy, and for the methods that can be used."""

from __future__ import annotations

from dataclasses import replace

from cholbasis.estimation.request import Request
from cholbasis.model.accuracy import CORRELATED, MEV, BindingKind, Estimate, amount, to_hartree
from cholbasis.model.settings import DEFAULT_ACCURACY, Settings

SHARE_OF_BINDING = 0.1
FINEST_DEFAULT = 1 * MEV
_POOR = 0.03
"""If Hartree–Fock has less than this share of the binding, it is a poor reference."""
_SELF_REPULSION = 2000 * MEV
"""Without exact exchange, a diffuse electron's level lies about so far above its energy."""
_LEAKS = (
    "a functional like this one may not hold all of so weakly bound an electron. The energy then "
    "falls with each further diffuse shell, and depends on how far out the integration grid "
    "reaches. The accuracy refers to the bound part. If the anion's highest level comes out "
    "positive, take a functional with full exact exchange at long range."
)
SUITABLE_METHODS = (
    "EOM-EA-CCSD and EA-ADC on the neutral can describe it, as can orbital-optimised methods and, "
    "roughly, DFT"
)


def suited(settings: Settings, binding_energy: float, finest: float = FINEST_DEFAULT) -> Settings:
    """Set a default accuracy to a tenth of the binding energy, within its range."""
    if not settings.accuracy_is_default or binding_energy <= 0:
        return settings
    accuracy = min(max(SHARE_OF_BINDING * binding_energy, finest), to_hartree(DEFAULT_ACCURACY))
    return replace(settings, accuracy=f"{accuracy / MEV:.2g}meV")


def needs_bound_reference(request: Request, settings: Settings) -> bool:
    """Tell whether the job's method starts from the anion's own Hartree–Fock state.

    --level correlated names no method, and may stand for one that does not.
    """
    job = request.computation
    is_named = request.level is not None and (settings.level or "").lower() != CORRELATED
    is_wave_function = job.method in (None, "hf", CORRELATED)
    return is_named and is_wave_function and (request.is_hartree_fock or not job.excitations)


def doubts(estimate: Estimate, request: Request) -> list[str]:
    """Warn that not every method describes an anion that Hartree–Fock hardly binds."""
    found, job = estimate.binding, request.computation
    if not (found and request.attachment) or (job.excitations and request.correlated):
        return []
    if request.is_dft:
        may_leak = found.energy < _SELF_REPULSION * (1 - min(request.exact_exchange))
        return [_LEAKS] * may_leak
    if found.kind is BindingKind.CORRELATION:
        return [
            "only correlation binds this anion. Hartree-Fock, MP2 and CCSD(T) would find a free "
            f"electron. {SUITABLE_METHODS}."
        ]
    is_poor = found.kind is BindingKind.DIPOLE and found.in_hartree_fock < _POOR * found.energy
    if is_poor and request.correlated:
        return [
            "Hartree-Fock hardly binds this anion, so MP2 and CCSD(T) start from an orbital that "
            f"is far too diffuse. {SUITABLE_METHODS}."
        ]
    return []


def refusal(binding_energy: float) -> str:
    """Say why a method that needs a bound Hartree–Fock anion cannot be served."""
    return (
        f"--basis auto: only correlation binds this anion, by an estimated "
        f"{amount(binding_energy / MEV, 'meV')}. Hartree-Fock does not bind it, so that method, "
        f"MP2 and CCSD(T) would find a free electron. {SUITABLE_METHODS}. Give such a job, or "
        "add --level correlated to get the basis for one."
    )
