"""The code that starts an anion with a diffuse electron from its neutral, in Psi4 1.3 to 1.11."""

from __future__ import annotations

import re

NEUTRAL_FIRST = """\
def start_anions_from_neutral():
    import psi4

    core, shift = psi4.core, 0.05

    def is_anion(wfn):
        return (wfn.molecule().molecular_charge(), wfn.molecule().multiplicity()) == (-1, 2)

    def initialize(wfn):
        if not is_anion(wfn):
            return core.HF.initialize(wfn)
        atoms = wfn.molecule().clone()
        atoms.set_molecular_charge(0)
        atoms.set_multiplicity(1)
        saved = psi4.driver.p4util.OptionsState(["SCF", "REFERENCE"], ["SCF", "GUESS"])
        core.set_local_option("SCF", "REFERENCE", "RHF")
        neutral = psi4.energy("scf", molecule=atoms, return_wfn=True)[1]
        core.set_local_option("SCF", "GUESS", "CORE")
        wfn.guess_Ca(None)
        wfn.guess_Cb(None)
        core.HF.initialize(wfn)
        saved.restore()
        wfn.Fa().copy(neutral.Fa())
        wfn.Fb().copy(neutral.Fa())
        wfn.form_initial_C()
        wfn.form_D()

    # ROHF puts the bound electron above the empty orbitals, and then does not converge.
    # So its level is shifted down during the iterations, which leaves the energy as it is.
    def form_F(wfn):
        single = wfn.Da().clone()
        single.subtract(wfn.Db())
        projector = core.triplet(wfn.S(), single, wfn.S(), False, False, False)
        wfn.H().axpy(-shift * is_anion(wfn), projector)
        core.HF.form_F(wfn)
        for matrix in (wfn.H(), wfn.Fa(), wfn.Fb()):
            matrix.axpy(shift * is_anion(wfn), projector)

    def finalize_energy(wfn):
        if is_anion(wfn):
            core.HF.form_F(wfn)
            for irrep, levels in enumerate(wfn.epsilon_a().nph):
                levels[wfn.nbetapi()[irrep] : wfn.nalphapi()[irrep]] += shift
        return core.HF.finalize_energy(wfn)

    core.UHF.initialize = core.ROHF.initialize = initialize
    core.ROHF.form_F, core.ROHF.finalize_energy = form_F, finalize_energy


start_anions_from_neutral()
"""
AS_WRITTEN = r"\s*\n".join(re.escape(line) for line in NEUTRAL_FIRST.splitlines() if line)
"""It matches that code and no other, so that the reader knows why it may skip it."""
