"""What the modules, classes and settings of a PySCF script ask for. The names are those of 2.15."""

import re

from cholbasis.model.task import Effect
from cholbasis.programs.reading.keywords import KeywordTable

DEFINING = (
    # Attributes of Mole and Cell that decide the atoms, the cell or the functions.
    "atom unit basis ecp pseudo cart a dimension fractional exp_to_discard "
    # Their built forms.
    "_atom _basis _atm _bas _env"
).split()

OTHER_GEOMETRY = (
    "set_geom_ fromfile fromstring to_cell to_mol conc_mol conc_cell cell_plus_imgs load_mol "
    "load_cell decontract_basis setattr exec eval"
).split()
"""Calls that bring other atoms or another basis, or may do anything."""

BY_LABEL = "atom_grid nucmod nucprop atomic_configuration U_idx as_scanner".split()
"""Settings that go by the atoms' labels. A scanner may be given atoms with their old labels."""
HOLD_LABELS = "atom _atom _basis".split()
"""A script that reads one of these attributes would see new labels."""

INDIFFERENT_CALLS = frozenset(
    (
        # These, and those of CALLS, are known not to mind new labels. Any other is taken to mind.
        "M C Mole Cell build kernel run set reset scf parse load parse_ecp load_ecp uncontract "
        "uncontracted_basis etbs expand_etbs make_kpts get_abs_kpts set_geom_ "
        # Variants of the SCF
        "density_fit DF GDF newton smearing smearing_ frac_occ stability Grids "
        "remove_linear_dep_ remove_linear_dep get_init_guess "
        # Results
        "analyze make_rdm1 make_rdm2 mulliken_pop spin_square get_irrep_nelec get_occ energy_nuc "
        "energy_elec energy_tot get_ovlp get_hcore get_veff get_jk get_fock get_naoaux intor "
        "intor_symmetric nao_nr atom_coords atom_coord atom_charges atom_charge atom_mass_list "
        "atom_pure_symbol oscillator_strength transition_dipole get_nto solve_lambda thermo "
        "dump_thermo dump_normal_mode state_average_ fix_spin_ "
        # Files and plots
        "write writelines read readlines close flush plot legend set_xlabel set_ylabel savefig"
    ).split()
)
OTHER_PACKAGES = ("numpy", "scipy", "matplotlib", "pandas", "h5py")
"""These, like Python's own modules, know nothing of a basis."""
FITS_DENSITIES = re.compile(r"(?i)density_fit|DF(?!T)|GW|AGF2|RPA|ADC").search
"""The known calls that may choose a fitting set by the orbital basis."""
BY_ORBITAL = ("from_chk", "update_from_chk", "load_scf", "sort_mo", "sort_mo_by_irrep")

MODULES = KeywordTable(
    {
        # Subpackages of pyscf and of pyscf.pbc. Their classes are in the next table.
        "gto scf dft df lib data tools symm lo ao2mo x2c sgx": Effect.NONE,
        "cc ci mp adc agf2 fci mcscf": Effect.NONE,
        "mrpt tdscf tddft grad hessian solvent qmmm gw prop soscf pbc M __config__": Effect.NONE,
        "geomopt md": Effect.MOVES_ATOMS,
        "eph nac": Effect.OTHER_RESPONSE,
        "dmrgscf shciscf mcpdft": Effect.MULTIREFERENCE,
    }
)
"""Any other counts as a method that we do not know."""

CALLS = KeywordTable(
    {
        # Self-consistent field methods
        "HF RHF UHF ROHF GHF DHF KHF KRHF KUHF KROHF KGHF": Effect.HARTREE_FOCK,
        "KS RKS UKS ROKS GKS DKS KKS KRKS KUKS KROKS KGKS *KSpU": Effect.DFT,
        "x2c x2c1e sfx2c1e": Effect.DECONTRACTS,
        # Time-dependent Hartree-Fock and DFT
        "*TDA *TDHF *TDDFT TDDFTNoHybrid CIS": Effect.EXCITED_STATES,
        # Equation-of-motion coupled cluster
        "ipccsd eaccsd eeccsd eomee_ccsd* eomsf_ccsd EOM*": Effect.CORRELATED
        | Effect.EXCITED_STATES,
        # Green's functions
        "*ADC *AGF2 GW *GWAC *GWCD": Effect.CORRELATED | Effect.OTHER_RESPONSE,
        # Perturbation theory, coupled cluster and configuration interaction
        "*MP2 *CCSD *CCD *CCSDT *CCSDTQ ccsd_t *CISD RPA URPA dRPA": Effect.CORRELATED,
        "FCI *CASCI *CASSCF NEVPT NEVPT2": Effect.MULTIREFERENCE,
        # Derivatives, optimisation and dynamics
        "Gradients nuc_grad_method": Effect.GRADIENT,
        "optimize optimizer as_scanner NVE NVTBerendson": Effect.MOVES_ATOMS,
        "Hessian harmonic_analysis": Effect.FREQUENCIES,
        # Solvents and QM/MM
        "PCM SMD ddCOSMO ddPCM PE": Effect.SOLVENT,
        "mm_charge add_mm_charges create_mm_mol": Effect.POINT_CHARGES,
        # pyscf-properties
        "Polarizability polarizability_with_freq": Effect.POLARISABILITY,
        "hyper_polarizability": Effect.HYPERPOLARISABILITY,
        "NMR SSC SpinSpinCoupling Magnetizability GTensor HFC ZFS NSR": Effect.MAGNETIC_RESPONSE,
        "EFG Infrared get_bands": Effect.OTHER_RESPONSE,
        "*3C": Effect.OWN_BASIS,
        "dip_moment quad_moment": Effect.USES_FRAME,
    }
)

ATTRIBUTES = KeywordTable(
    {
        # Assigning to one of these replaces part of the Hamiltonian, usually to add a field.
        "get_hcore get_veff get_jk get_fock get_ovlp _eri": Effect.FIELD,
        "irrep_nelec wfnsym": Effect.USES_SYMMETRY,
    }
)

GAMMA_SOLVERS = "HF RHF UHF ROHF GHF KS RKS UKS ROKS GKS".split()
"""For a cell, these work at one k-point: Γ, unless they are given another."""
