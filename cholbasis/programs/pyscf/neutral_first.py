"""The code that starts an anion with a diffuse electron from its neutral, in PySCF."""

NEUTRAL_FIRST = """\
def start_anions_from_neutral():
    import numpy
    from pyscf import scf

    def fock_of_rohf(focks, densities, overlap, roothaan=scf.rohf.get_roothaan_fock):
        # The energy does not depend on these two blocks. With PySCF's mean of both spins in
        # them, the bound electron lies above the empty orbitals, and ROHF does not converge.
        fock = roothaan(focks, densities, overlap)
        alpha, beta = (density @ overlap for density in densities)
        for part in (alpha - beta, numpy.eye(len(overlap)) - alpha):
            fock[:] += part.T @ (focks[0] - focks[1]) @ part / 2
        return fock

    def instead_of(usual_guess):
        def guess(method, *arguments, **keywords):
            anion = method.mol
            if (anion.charge, anion.spin) != (-1, 1):
                return usual_guess(method, *arguments, **keywords)
            scf.rohf.get_roothaan_fock = fock_of_rohf
            neutral = scf.RHF(anion.copy().set(charge=0, spin=0, verbose=0))
            if getattr(method, "with_df", None):
                neutral = neutral.density_fit(with_df=method.with_df)
            neutral.run()
            alpha = neutral.mo_occ / 2
            alpha[anion.nelec[1] + neutral.mo_energy[anion.nelec[1] :].argmin()] = 1
            return scf.uhf.make_rdm1([neutral.mo_coeff] * 2, [alpha, neutral.mo_occ / 2])

        return guess

    for kind in (scf.uhf.UHF, scf.rohf.ROHF):
        kind.init_guess_by_minao = instead_of(kind.init_guess_by_minao)


start_anions_from_neutral()
"""
