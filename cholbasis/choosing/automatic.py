"""`--basis auto`: add diffuse layers to the start until the outermost is not needed, and prune."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

from cholbasis.cholesky.pruner import Pruner
from cholbasis.cholesky.rules import evaluate
from cholbasis.cholesky.runtime import Runtime
from cholbasis.choosing import binding
from cholbasis.choosing.outer_shells import (
    on_atom_near,
    outer_series,
    with_centre,
    without_last_centre,
)
from cholbasis.choosing.probe import AddedElectron, probe
from cholbasis.choosing.start import (
    MOST_LAYERS,
    OWN_SET,
    OWN_VALENCE,
    USUAL_LAYERS,
    Start,
    cheapest_start,
    finest_accuracy,
    first_layers,
    left_for_pruning,
    limits_of,
    may_be_diffuse,
    own_errors,
    request_for,
    with_layers,
    with_other_start,
)
from cholbasis.errors import InputError
from cholbasis.estimation.calibration import BY_HAND
from cholbasis.estimation.doubts import Doubt, UnboundElectron
from cholbasis.model.accuracy import LOWEST_FLOOR, MEV, BindingKind, Reference
from cholbasis.model.result import History, Pruned
from cholbasis.model.settings import Settings
from cholbasis.model.system import System
from cholbasis.selection.by_accuracy import WARNINGS, AccuracyRule, TooDependent
from cholbasis.selection.search import Subset

_NO_LIMIT = (
    "some of the states lie above this method's ionisation threshold. They fall for as long as "
    "diffuse shells are added, so they have no basis-set limit. In DFT they also depend on the "
    "integration grid, and may be further off than the estimate. The errors are measured "
    "against {}."
)
_FEWER_BOUND = (
    "the neutral binds only {} of the attached states that are asked for. The others are a free "
    "electron, confined by the basis. They have no limit, and the accuracy does not cover them."
)
_VALENCE_NEAR = (
    "this basis is for the diffuse state of the anion. A valence state lies within about 1 eV, "
    "and a functional may prefer that one. If your job ends there, name a set such as "
    "aug-cc-pVTZ, and prune that with --tau."
)
_FAR_LAYERS = 4
_FAR_TAIL = (
    "these states need {} diffuse layers. In so small a molecule, TDDFT then depends on the far "
    "tail of the density, and on some integration grids we have seen errors of 0.4 eV. Check the "
    "states on a second grid."
)
_TOTALS_OFF = "Total energies are not at the basis-set limit. Compare them only in this very basis."
_NO_LEVEL = (
    "No method is named, so the basis is chosen for Hartree-Fock and range-separated hybrids. "
    "Name yours with --level, as in --level b3lyp or --level correlated."
)


@dataclass(frozen=True, slots=True)
class GuidedStart:
    """A start with some number of layers, and the estimates against it."""

    start: Start
    layers: int
    rule: AccuracyRule
    electron: AddedElectron | None = None
    """The one for which it has outer shells."""
    has_centre: bool = False
    """Its last centre is one that we have added for those."""

    @classmethod
    def of(
        cls, system: System, start: Start, layers: int, runtime: Runtime, keeps_guide: bool
    ) -> GuidedStart:
        system = with_other_start(system, start, layers)
        rule = AccuracyRule(system, request_for(system, start), runtime, keeps_guide)
        return cls(start, layers, rule).suited_to_binding()

    @classmethod
    def for_electron(
        cls,
        system: System,
        start: Start,
        electron: AddedElectron,
        runtime: Runtime,
        keeps_guide: bool,
    ) -> GuidedStart:
        """Return the usual layers, for the neutral's polarisation, with the outer shells."""
        series = outer_series(electron.weakest_binding)
        whole = on_atom_near(with_other_start(system, start, USUAL_LAYERS), electron.place, series)
        if electron.may_have_centre:
            whole = with_centre(whole, electron.place, series)
        rule = AccuracyRule(whole, electron.request, runtime, keeps_guide)
        has_centre = len(whole.bases) > len(system.bases)
        return cls(start, USUAL_LAYERS, rule, electron, has_centre).suited_to_binding()

    def suited_to_binding(self) -> GuidedStart:
        """Let a default accuracy follow an anion's binding energy, as far as the start allows."""
        rule, settings = self.rule, self.rule.system.settings
        if not settings.common:
            finest = max(binding.FINEST_DEFAULT, finest_accuracy(self.reference().energy_error))
            settings = binding.suited(settings, rule.binding_energy(), finest)
            rule.system = replace(rule.system, settings=settings)
        return self

    def needs_more_layers(self) -> bool:
        """Tell whether the outermost layer matters. The next one is worth far less than it."""
        system, estimates = self.rule.system, self.rule.estimates
        pairs = zip(
            system.bases, with_layers(system, self.start, self.layers - 1).bases, strict=True
        )
        outermost = tuple(tuple(s not in inner.shells for s in own.shells) for own, inner in pairs)
        errors = estimates.likeliest(
            estimates.without(Pruner.flags(outermost)), with_limit_only=True
        )
        if estimates.lacks_a_limit and len(self.rule.request.states) == 1:
            return False  # A further layer would only let the unbound states fall.
        limits = limits_of(system.settings)
        shares = (abs(own.error) * own.quantity.size / limits[own.quantity] for own in errors)
        return max(shares, default=0.0) > BY_HAND["idle_layer"]

    def reference(self) -> Reference:
        """Say what the start stands for, and how well."""
        name, layers = "the basis-set limit", f"{self.layers} diffuse layers"
        if self.start is OWN_VALENCE:
            layers = "saturated diffuse shells" if self.rule.request.attachment else layers
            name = f"the job's valence set with {layers}"
        elif Doubt.ABOVE_THRESHOLD in self.rule.estimates.doubts:
            name = f"a complete valence set with {layers}"
            name += " (as in d-aug-cc-pVTZ)" * (self.layers == USUAL_LAYERS)
        errors = own_errors(self.start, self.rule.system, self.rule.request)
        in_mev, in_percent = (
            max((error for quantity, error in errors.items() if quantity.unit == unit), default=0.0)
            for unit in ("meV", "%")
        )
        return Reference(name, in_mev * MEV, in_percent)

    def smallest(self) -> tuple[Settings, Subset]:
        """Return the smallest part within the accuracy, and the settings with its floor."""
        settings = self.rule.system.settings
        try:
            return settings, self._smallest_above_floor(settings)
        except TooDependent:
            if settings.min_eigenvalue:
                raise
        settings = replace(settings, min_eigenvalue=LOWEST_FLOOR)
        return settings, self._smallest_above_floor(settings)

    def _smallest_above_floor(self, settings: Settings) -> Subset:
        """A centre off the atoms is kept only if it saves functions."""
        rule, found = self.rule, []
        limits = left_for_pruning(self.start, rule.system, rule.request)
        if self.has_centre:
            centre = *rule.system.shell_flags(False)[:-1], rule.system.shell_flags(True)[-1]
            with suppress(TooDependent):
                found.append(rule.subsets(settings, limits, barred=centre)[-1])
        return min([*found, rule.subsets(settings, limits)[-1]], key=rule.search.size)

    def result(self, settings: Settings, subset: Subset) -> Pruned:
        notes = [_TOTALS_OFF, *[_NO_LEVEL] * (self.rule.request.level is None)]
        pruned, reference = self.rule.result(settings, subset, notes), self.reference()
        assert pruned.estimate
        wording = {
            Doubt.ABOVE_THRESHOLD: _NO_LIMIT.format(reference.name),
            Doubt.FEWER_BOUND_STATES: _FEWER_BOUND.format(len(pruned.estimate.excitations)),
            Doubt.VALENCE_ANION_NEAR: _VALENCE_NEAR,
            Doubt.MORE_EXACT_EXCHANGE: WARNINGS[Doubt.MORE_EXACT_EXCHANGE],
        }
        warnings = tuple(
            text for doubt, text in wording.items() if doubt in self.rule.estimates.doubts
        )
        request, is_small = self.rule.request, self.rule.system.heavy_atoms <= 2
        is_tddft = (
            request.excitations and min(request.exact_exchange) < 1 and not request.correlated
        )
        if is_tddft and is_small and self.layers >= _FAR_LAYERS:
            warnings += (_FAR_TAIL.format(self.layers),)
        warnings += (
            *self.rule.coarse_accuracy(settings),
            *binding.doubts(pruned.estimate, request),
        )
        estimate = replace(pruned.estimate, reference=reference)
        uses_centre = self.has_centre and any(pruned.kept[-1])
        is_diffuse = bool(self.electron and self.electron.is_diffuse)
        history = History(diffuse_electron=is_diffuse, added_centre=uses_centre)
        if self.has_centre and not uses_centre:
            system, kept = without_last_centre(pruned.system), pruned.kept[:-1]
            pruned = evaluate(system, kept, pruned.notes, Runtime())
        return replace(pruned, estimate=estimate, warnings=warnings, history=history)


def converged_start(system: System, runtime: Runtime, keeps_guide: bool = False) -> GuidedStart:
    """Return the start with as many layers as matter.

    An excited state above the ionisation threshold falls with every layer. If there is one, the
    excitations have no say, and the start has the usual layers unless another charge or spin state
    needs more.
    """
    start, layers, fewest = cheapest_start(system), first_layers(request_for(system)), USUAL_LAYERS
    while True:
        try:
            guided = GuidedStart.of(system, start, layers, runtime, keeps_guide)
        except UnboundElectron as unbound:
            if layers == MOST_LAYERS:
                raise UnboundElectron(
                    f"--basis auto: Hartree-Fock does not bind the last electron for "
                    f"{unbound.state}, even with {MOST_LAYERS} diffuse layers, so its energy has "
                    "no limit. Check the charge, or name a set and prune that with --tau 1e-6."
                ) from None
            layers = fewest = min(layers + 2, MOST_LAYERS)
            continue
        if guided.rule.estimates.lacks_a_limit and layers > fewest:
            layers = fewest
        elif not guided.needs_more_layers():
            return guided
        elif layers < MOST_LAYERS:
            layers = fewest = layers + 1
        else:
            raise InputError(
                f"--basis auto cannot meet --accuracy {system.settings.accuracy}: the last of "
                f"{MOST_LAYERS} diffuse layers is still needed, so we do not know the limit. Ask "
                f"for less or for fewer states, or {OWN_SET}."
            )
        del guided  # The next guide needs its memory.


def guided_start(
    system: System, runtime: Runtime, may_add_centre: bool, keeps_guide: bool = False
) -> GuidedStart:
    """Return a start with outer shells for a diffuse electron, and else one with layers."""
    request = request_for(system)
    lowest, electron = (
        probe(system, request, runtime) if may_be_diffuse(system, request) else (None, None)
    )
    needs_correlation = lowest and lowest.kind is BindingKind.CORRELATION
    is_beyond_method = needs_correlation and binding.needs_bound_reference(request, system.settings)
    if electron and not is_beyond_method:
        assert electron.request.attachment
        settings = binding.suited(system.settings, electron.request.attachment.binding_energy)
        start = cheapest_start(replace(system, settings=settings), electron.request)
        electron = replace(electron, may_have_centre=may_add_centre and electron.is_diffuse)
        # If it is barely bound, it may not be so in the larger start.
        with suppress(UnboundElectron):
            return GuidedStart.for_electron(system, start, electron, runtime, keeps_guide)
    try:
        # The neutral's relaxation may still bind the anion in Hartree–Fock.
        guided = converged_start(system, runtime, keeps_guide)
    except UnboundElectron:
        if lowest and is_beyond_method:
            raise InputError(binding.refusal(lowest.energy)) from None
        raise
    # Attached states have no estimate of their binding but the probe's.
    guided.rule.estimates.binding = guided.rule.estimates.binding or lowest
    return guided.suited_to_binding()


def from_the_limit(system: System, runtime: Runtime, may_add_centre: bool) -> Pruned:
    guided = guided_start(system, runtime, may_add_centre)
    return guided.result(*guided.smallest())
