"""How an excitation energy changes when pruning deforms the ground state's occupied orbitals.

With natural transition orbitals hₖ and pₖ of weight wₖ, the state moves the density by
Δ = Σ wₖ (pₖpₖ − hₖhₖ), and its transition density is T = Σ √wₖ hₖpₖ. The derivative by an occupied
orbital φᵢ is the right-hand side of the Z-vector equations in the theory of gradients:

    ∂ω/∂φᵢ = 2 (J[Δ] − a·K[Δ] + f·Δ) φᵢ + the derivative of c·(T|T) − a·Σ √wₖ√wₗ (hₖhₗ|pₖpₗ).

The kernel f of a functional is large where the density is thin. That is why a Rydberg state in
TDDFT depends on the far tail of the ground state, which its energy hardly does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cholbasis.estimation.excited_states import ExcitedState, Transition
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.orbitals import SpinOrbitals, distinct
from cholbasis.linalg.arrays import Floats
from cholbasis.linalg.orthonormal import canonical


@dataclass(frozen=True, slots=True)
class _Factor:
    """The holes or the particles of a transition, each times the root of its weight."""

    sign: int
    """−1 for holes, +1 for particles."""
    spin: int
    vectors: Floats
    """[function, k]."""
    products: Floats
    """(P|kμ) as [k, P, μ]."""


class Relaxation:
    """The integrals over the particles of some states, and the derivatives that they give."""

    def __init__(
        self,
        guide: Guide,
        exact_exchange: float,
        both: SpinOrbitals,
        states: Sequence[ExcitedState],
    ) -> None:
        self._guide, self._exact_exchange, self._both = guide, exact_exchange, both
        transitions = [transition for state in states for transition in state.transitions]
        scaled = [t.particles * np.sqrt(t.weights) for t in transitions if t.particles is not None]
        together = np.hstack([np.empty((guide.size, 0)), *scaled])
        # The states share their particles, and minor ones matter little here.
        mixing = canonical(together.T @ guide.overlap @ together, 1e-3)
        span = together @ mixing[:, -(len(states) + 16) :]
        self._projector = span.T @ guide.overlap
        shape = span.shape[1], guide.two_electron.fitting, guide.size
        guide.reserve(8 * int(np.prod(shape)))
        guide.progress("Excited states, integrals")
        self._half = guide.two_electron.new_products(span) if span.size else np.empty(shape)

    def particle_products(self, particles: Floats) -> Floats:
        """Return (P|pμ) as [p, P, μ]."""
        return np.tensordot((self._projector @ particles).T, self._half, 1)

    def gradients(
        self, states: Sequence[ExcitedState], coulomb_factor: float
    ) -> list[list[Floats]]:
        """Return ∂ω/∂φ as [function, i], for each state and each of the distinct spins."""
        factors = [
            [f for transition in s.transitions for f in self._bare(transition)] for s in states
        ]
        gradients = self._kernel(factors)
        fitted = np.zeros((len(states), self._guide.two_electron.fitting))
        for index, state in enumerate(states):
            with_products = [self._factors(transition) for transition in state.transitions]
            for factor in (member for group in with_products for member in group):
                fitted[index] += factor.sign * np.einsum(
                    "kpm,mk->p", factor.products, factor.vectors
                )
                self._add_exchange(gradients[index], factor)
            if all(len(group) == 2 for group in with_products):
                self._add_transition(gradients[index], state, with_products, coulomb_factor)
        for spin, orbitals, filling in distinct(self._both):
            fields = self._fields_on(fitted, orbitals.occupied)
            for gradient, field in zip(gradients, fields, strict=True):
                gradient[spin] += 2 * filling * field
        return gradients

    def _fields_on(self, fitted: Floats, occupied: Floats) -> Floats:
        """Return J[Δ]·φᵢ as [state, function, i].

        The stored integrals know φᵢ only within the small basis, so that even a flat potential
        seems to act on the rest of it. That adds a multiple of ΔE. The constants of CIS and TDDFT
        allow for this, and spare them the new integrals.
        """
        if self._guide.request.attachment or self._guide.request.correlated_without_parent:
            return self._guide.two_electron.new_coulomb(fitted) @ occupied
        return self._guide.two_electron.fields_on(fitted, occupied)

    def _bare(self, transition: Transition) -> list[tuple[int, int, Floats]]:
        """List the sign, spin and scaled vectors of a transition's holes and its particles."""
        roots, found = np.sqrt(transition.weights), []
        if transition.holes is not None:
            occupied = self._both[transition.hole_spin].occupied
            found.append((-1, transition.hole_spin, occupied @ transition.holes * roots))
        if transition.particles is not None:
            found.append((1, transition.particle_spin, transition.particles * roots))
        return found

    def _factors(self, transition: Transition) -> list[_Factor]:
        sources = {-1: self._guide.two_electron.products, 1: self.particle_products}
        return [
            _Factor(sign, spin, v, sources[sign](v)) for sign, spin, v in self._bare(transition)
        ]

    def _add_exchange(self, gradient: list[Floats], factor: _Factor) -> None:
        """Add −2a·K[Δ]·φᵢ for one part of Δ."""
        flat = factor.products.reshape(-1, len(factor.vectors))
        exchange = flat.T @ (flat @ self._both[factor.spin].occupied)
        gradient[factor.spin] -= 2 * self._exact_exchange * factor.sign * exchange

    def _add_transition(
        self,
        gradient: list[Floats],
        state: ExcitedState,
        factors: list[list[_Factor]],
        coulomb_factor: float,
    ) -> None:
        """Add the derivative of the terms in T. Particles turn too, to stay orthogonal."""
        a, c = self._exact_exchange, coulomb_factor
        unscaled = [
            holes.products / np.sqrt(transition.weights)[:, None, None]
            for transition, (holes, _) in zip(state.transitions, factors, strict=True)
        ]
        fitted = sum(
            np.einsum("kpm,mk->p", products, particles.vectors)
            for products, (_, particles) in zip(unscaled, factors, strict=True)
        )
        for transition, products, (holes, particles) in zip(
            state.transitions, unscaled, factors, strict=True
        ):
            assert transition.holes is not None
            particle_pairs = particles.products @ particles.vectors
            hole_pairs = products @ (holes.vectors / np.sqrt(transition.weights))
            on_holes = c * (fitted @ particles.products)
            on_holes -= a * np.tensordot(particle_pairs, products, ((0, 1), (0, 1)))
            on_particles = c * (fitted @ products)
            on_particles -= a * np.tensordot(hole_pairs, particles.products, ((0, 1), (0, 1)))
            gradient[holes.spin] += 2 * on_holes.T @ transition.holes.T
            mixing = on_particles @ self._both[particles.spin].occupied
            gradient[particles.spin] -= 2 * (self._guide.overlap @ particles.vectors) @ mixing

    def _kernel(self, factors: list[list[tuple[int, int, Floats]]]) -> list[list[Floats]]:
        """Return 2·f·Δ·φᵢ as [function, i], for each state and each of the distinct spins."""
        spins, size = distinct(self._both), self._guide.size
        sums = [np.zeros((size, len(factors), orbitals.count)) for _, orbitals, _ in spins]
        parts = [(n, *part) for n, parts in enumerate(factors) for part in parts]
        if self._exact_exchange < 1 and parts:
            vectors = np.hstack([part[3] for part in parts])
            # [spin, column, state]: the sign with which a column's density enters a state's Δ.
            owners = np.zeros((2, vectors.shape[1], len(factors)))
            start = 0
            for state, sign, spin, block in parts:
                owners[spin, start : start + block.shape[1], state] = sign
                start += block.shape[1]
            occupied = self._both[0].occupied, self._both[1].occupied
            for values, _, kernel in self._guide.on_grid(occupied, self._exact_exchange):
                fields = np.einsum("stg,tgn->sgn", kernel, (values @ vectors) ** 2 @ owners)
                if len(spins) == 1:
                    fields = fields.sum(axis=0, keepdims=True)
                for total, field, orbitals in zip(sums, fields, occupied, strict=False):
                    products = field[:, :, None] * (values @ orbitals)[:, None]
                    total += 2 * np.tensordot(values, products, (0, 0))
        return [[total[:, state] for total in sums] for state in range(len(factors))]
