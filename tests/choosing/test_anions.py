"""--basis auto for weakly bound anions: the binding energy, the centre, and the guess."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from pyscf import adc, gto, scf
from running import execute
from support import DATA, WATER, record, refused, run, shared, write, xyz

import cholbasis
from benchmarks.anions import report
from benchmarks.anions.cases import ANIONS, EOM
from benchmarks.anions.chosen import options
from benchmarks.anions.references import SATURATED, stored
from benchmarks.tables import records
from cholbasis import CholbasisWarning
from cholbasis.cholesky.runtime import Runtime
from cholbasis.cholesky.symmetry import most_symmetric_place
from cholbasis.estimation.guide import Guide
from cholbasis.estimation.self_energy import SelfEnergy
from cholbasis.model.settings import Settings
from cholbasis.selection.request import request_of
from cholbasis.workflow.preparing.recipe import Recipe
from cholbasis.workflow.reading.files import Reading

pytestmark = pytest.mark.filterwarnings("ignore::cholbasis.CholbasisWarning")
MEV = 27211.386
CHAIN = ANIONS["HCN···HF"].atoms
ROWS = "\n".join(xyz(CHAIN).splitlines()[2:])
JOBS = {
    "psi4": f"molecule {{\n-1 2\n{ROWS}\n}}\nset basis aug-cc-pvdz\nset scf_type pk\n"
    "set reference REFERENCE\nenergy('scf')\n",
    "nwchem": f"start\ncharge -1\ngeometry\n{ROWS}\nend\nbasis spherical\n* library aug-cc-pvdz\n"
    "end\nscf\n REFERENCE\n doublet\nend\ntask scf\n",
    "pyscf": f'from pyscf import gto, scf\nmol = gto.M(atom="""{ROWS}""", basis="aug-cc-pvdz", '
    "charge=-1, spin=1)\nmf = scf.REFERENCE(mol).run()\n",
}
TEMPLATES = {
    "psi4": "molecule {\n{{charge}} {{multiplicity}}\n{{geometry}}\n}\n{{basis}}\n{{keywords}}\n"
    "energy('scf')\n",
    "nwchem": "start\ncharge {{charge}}\ngeometry noautoz\n{{geometry}}\nend\n{{basis}}\n"
    "{{keywords}}\ntask scf\n",
    "pyscf": 'from pyscf import gto\n{{basis}}\nmol = gto.M(atom="""\n{{geometry}}\n""", '
    "basis=basis, charge={{charge}}, {{keywords}})\nmol.HF().run()\n",
}


def limit(name, method):
    return stored()[name, method, SATURATED]["binding_mev"]


@pytest.fixture(scope="module")
def chosen():
    return cholbasis.prune(CHAIN, "auto", charge=-1, level="hf", symmetry="full")


@pytest.fixture
def result(chosen):
    write("chain.xyz", xyz(CHAIN))
    return write("result.json", chosen.to_text("json"))


@pytest.fixture(scope="module")
def neutral(chosen):
    return chosen.to_pyscf(verbose=0).set(charge=0, spin=0).RHF().run().e_tot


def assert_bound(anion, neutral):
    assert (neutral - anion) * MEV == pytest.approx(limit("HCN···HF", "HF"), rel=0.1)


def test_the_self_energy_is_that_of_second_order_from_exact_integrals():
    settings = Settings(("aug-cc-pVDZ",), accuracy="10meV", level="hf")
    system = Recipe(settings).system(Reading().molecule(write("w.xyz", WATER)), Runtime())
    guide = Guide(system, request_of(system), Runtime())
    orbitals = guide.states[0][0]
    found = SelfEnergy(guide, orbitals).apply(np.eye(orbitals.virtual.shape[1])[:, :1])[:3, 0]
    c, e = orbitals.vectors, orbitals.levels
    g = np.einsum(
        "pqrs,pi,qj,rk,sl->ijkl", guide._engine._whole.intor("int2e"), c, c, c, c, optimize=True
    )
    o, v = slice(1, 5), slice(5, int((e < 4).sum()))
    x, y = g[5:8, v, o, v], g[5:8, o, o, v]
    gaps = e[o][:, None] - e[v][:, None, None] - e[v]
    expected = np.einsum("acid,cid->a", x, (2 * x[0] - x[0].transpose(2, 1, 0)) / gaps)
    gaps = e[v] - e[o][:, None, None] - e[o][:, None]
    expected += np.einsum("aijc,ijc->a", y, (2 * y[0] - y[0].transpose(1, 0, 2)) / gaps)
    assert found == pytest.approx(expected, rel=0.1, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_a_centre_keeps_the_point_group_however_the_molecule_lies(seed):
    rng = np.random.default_rng(seed)
    turn, shift = np.linalg.qr(rng.normal(size=(3, 3)))[0], rng.normal(size=3)
    for name, place in (("CH₃CN", (0, 0, -5.0)), ("HNC", (0, 0, -5.0)), ("FH···HF", (0, 0, 0.0))):
        symbols, positions = zip(*ANIONS[name].atoms, strict=True)
        kinds = np.unique(symbols, return_inverse=True)[1]
        near = (place + rng.normal(0, 0.3, 3) * (1, 1, name == "FH···HF")) @ turn + shift
        found = most_symmetric_place(np.array(positions) @ turn + shift, kinds, near)
        assert found == pytest.approx(place @ turn + shift, abs=1e-6)


@pytest.mark.slow
def test_a_dipole_bound_anion_gets_a_tenth_of_its_binding_energy_and_a_centre(chosen):
    binding, atoms = chosen.estimate["binding"], record(chosen)["atoms"]
    assert binding["kind"] == "dipole-bound"
    assert binding["hartree_fock_mev"] == pytest.approx(limit("HCN···HF", "HF"), rel=0.1)
    assert binding["energy_mev"] == pytest.approx(limit("HCN···HF", EOM), rel=0.3)
    assert record(chosen)["settings"]["accuracy"] == f"{binding['hartree_fock_mev'] / 10:.2g}meV"
    x, y, z = atoms[-1]["position_bohr"]
    assert (atoms[-1]["symbol"], x, y) == ("X", pytest.approx(0), pytest.approx(0)) and z < -2


@pytest.mark.slow
def test_a_stored_result_keeps_its_binding_energy_and_its_centre(result):
    assert cholbasis.load(result).to_text("json") == Path(result).read_text()
    assert "A centre without a nucleus keeps" in run("apply", result, "--format", "methods").stdout


@pytest.mark.slow
@pytest.mark.parametrize("reference", ["UHF", "ROHF"])
@pytest.mark.parametrize("program", JOBS)
def test_a_users_job_finds_the_bound_anion(program, reference, result, neutral):
    job = write("job.in", JOBS[program].replace("REFERENCE", reference))
    done = run("apply", result, job)
    assert "a centre off the atoms added" in done.stderr
    assert_bound(execute(program, done.stdout).energy, neutral)
    assert run("prune", write("again.in", done.stdout)).stdout == done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("program", JOBS)
def test_a_new_job_finds_the_bound_anion(program, result, neutral):
    text = run("apply", result, "--format", program, "--job", "hf").stdout
    assert_bound(execute(program, text).energy, neutral)


@pytest.mark.slow
@pytest.mark.parametrize("program", JOBS)
def test_each_state_of_a_template_gives_the_anion_and_its_neutral(program):
    write("chain.xyz", xyz(CHAIN))
    words = "--basis auto --charge -1 --level hf --each-state --out-dir jobs --format".split()
    run("batch", "chain.xyz", *words, program, "--template", write("own", TEMPLATES[program]))
    texts = (path.read_text() for path in Path("jobs").glob("chain*"))
    assert_bound(*sorted(execute(program, text).energy for text in texts))


@pytest.mark.slow
def test_psi4_and_pyscf_agree_in_dft_where_their_usual_grids_end_too_soon():
    chosen = cholbasis.prune(CHAIN, "auto", charge=-1, level="bhlyp")
    energies = [execute(p, chosen.to_text(p, job="bhandhlyp")).energy for p in ("psi4", "pyscf")]
    assert np.ptp(energies) * MEV < 1


@pytest.mark.slow
def test_nwchem_converges_in_dft_to_the_bound_anion(result):
    texts = (
        run("apply", result, "--charge", q, "--job", "bhandhlyp", "--format", "nwchem")
        for q in (0, -1)
    )
    neutral, anion = (execute("nwchem", text.stdout).energy for text in texts)
    assert (neutral - anion) * MEV > limit("HCN···HF", "HF")


@pytest.mark.slow
def test_nwchems_charge_stands_once_so_that_a_user_can_change_it(result):
    text = run("apply", result, write("job.nw", JOBS["nwchem"].replace("REFERENCE", "uhf"))).stdout
    assert re.findall(r"(?m)^charge (\S+)", text) == ["0", "-1"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("job", "line"),
    [
        (f"#P UHF/aug-cc-pVDZ\n\ntitle\n\n-1 2\n{ROWS}\n\n", "H-Bq 0.0"),
        (f"! UHF aug-cc-pVDZ\n* xyz -1 2\n{ROWS}\n*\n", "H: 0.0"),
        (f"$molecule\n-1 2\n{ROWS}\n$end\n$rem\nmethod hf\nbasis aug-cc-pvdz\n$end\n", "Gh 0.0"),
    ],
    ids=["gaussian", "orca", "qchem"],
)
def test_the_other_programs_get_the_centre_and_advice_on_the_guess(job, line, result):
    done = run("apply", result, write("job.in", job))
    assert line in done.stdout and "Run Hartree-Fock for the neutral" in done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        f"#P UHF/aug-cc-pVDZ Opt\n\ntitle\n\n-1 2\n{ROWS}\n\n",
        "#P UHF/aug-cc-pVDZ\n\ntitle\n\n-1 2\nF\nH 1 0.93\nF 1 2.6 2 1.\nH 3 .93 1 120. 2 0.\n\n",
    ],
    ids=["optimisation", "z-matrix"],
)
def test_a_job_that_cannot_take_a_centre_gets_its_outer_shells_on_the_atoms(job):
    done = run("prune", write("job.gjf", job), "--basis", "auto")
    assert "Bq" not in done.stdout and "+ outer shells on" in done.stderr


@pytest.mark.slow
def test_a_stored_centre_is_refused_for_a_job_that_moves_the_atoms(result):
    job = write("job.gjf", f"#P UHF/aug-cc-pVDZ Opt\n\ntitle\n\n-1 2\n{ROWS}\n\n")
    assert "Prune this very job" in refused("apply", result, job)


@pytest.mark.slow
def test_a_basis_without_its_geometry_names_the_line_to_add(result):
    assert "End your geometry with 'H-Bq 0.0" in run("apply", result, "-o", "basis.gbs").stderr


@pytest.mark.slow
def test_a_stored_centre_follows_the_molecule(result, chosen):
    turned = write("turned.xyz", xyz([(symbol, place[::-1] + 1) for symbol, place in CHAIN]))
    there = json.loads(run("apply", result, turned, "--format", "json").stdout)["atoms"]
    places = np.array([atom["position_bohr"] for atom in record(chosen)["atoms"]])
    moved = np.array([atom["position_bohr"] for atom in there])
    assert moved[-1] - moved[0] == pytest.approx((places[-1] - places[0])[::-1], abs=1e-5)


@pytest.mark.slow
def test_a_loose_accuracy_is_warned_of_and_still_binds_the_electron():
    with pytest.warns(CholbasisWarning, match="more than half of the electron's binding"):
        loose = cholbasis.prune(CHAIN, "auto", charge=-1, level="hf", accuracy="100meV")
    field = loose.to_pyscf(verbose=0).set(charge=0, spin=0).RHF().run()
    assert field.mo_energy[field.mol.nelec[0]] < 0


@pytest.mark.slow
def test_a_tight_accuracy_keeps_acetonitriles_electron_bound():
    path = shared("cases/assumed/14-acetonitrile.inp")
    field = scf.RHF(cholbasis.prune(path, "auto", accuracy="1meV").to_pyscf(verbose=0)).run()
    assert field.mo_energy[field.mol.nelec[0]] * MEV == pytest.approx(-5.6, abs=1)


@pytest.mark.slow
def test_an_anion_that_only_correlation_binds_is_served_for_the_methods_that_can():
    anion = ANIONS["FH···HF"]
    chosen = cholbasis.prune(anion.atoms, **options(anion, EOM) | {"excitations": 2})
    assert chosen.estimate["binding"]["kind"] == "correlation-bound"
    assert len(chosen.estimate["excitations_mev"]) == 1
    solver = adc.ADC(chosen.to_pyscf(verbose=0).RHF().run(), frozen=2).set(method_type="ea")
    assert -solver.kernel(nroots=1)[0][0] * MEV == pytest.approx(limit("FH···HF", EOM), rel=0.4)
    path = write("facing.xyz", xyz(anion.atoms))
    message = refused(
        "prune", path, *"--basis auto --basis cc-pVDZ --charge -1 --level mp2".split()
    )
    assert "only correlation binds" in message and "EOM-EA-CCSD" in message


@pytest.mark.slow
@pytest.mark.parametrize(
    ("atoms", "measured"),
    [([("F", (0, 0, 0))], 3401), ([("Cl", (0, 0, 0))], 3613), (ANIONS["OH⁻"].atoms, 1828)],
)
def test_a_valence_anion_is_named_so_and_keeps_the_usual_accuracy(atoms, measured):
    chosen = cholbasis.prune(atoms, "auto", charge=-1, level="b3lyp")
    assert (chosen.estimate["binding"]["kind"], record(chosen)["settings"]["accuracy"]) == (
        "valence",
        "50meV",
    )
    assert chosen.estimate["binding"]["energy_mev"] == pytest.approx(measured, rel=0.35)


@pytest.mark.slow
def test_an_attachment_job_covers_a_valence_state_that_hartree_fock_does_not_bind():
    sulfur_dioxide = [("S", (0, 0, 0)), ("O", (0, 1.235, 0.72)), ("O", (0, -1.235, 0.72))]
    given = options(ANIONS["HNC"], EOM) | {"excitations": 2}
    with pytest.warns(CholbasisWarning, match="binds only 1 of the attached states"):
        chosen = cholbasis.prune(sulfur_dioxide, **given)
    assert chosen.estimate["binding"]["kind"] == "valence" and len(record(chosen)["atoms"]) == 3


@pytest.mark.slow
def test_a_functional_is_warned_of_nitromethanes_valence_anion():
    with pytest.warns(CholbasisWarning, match="A valence state lies"):
        cholbasis.prune(
            DATA / "nitromethane.xyz", "auto", charge=-1, level="b3lyp", accuracy="9meV"
        )


@pytest.mark.slow
def test_a_script_that_prunes_as_it_runs_gives_the_neutral_the_anions_shells():
    pruner = cholbasis.MolePruner(basis="auto", level="hf", state=[(-1, 2), (0, 1)])
    atoms = "Li 0 0 0; F 0 0 {}"
    with pytest.warns(CholbasisWarning, match="Run Hartree-Fock for the neutral"):
        anion = pruner(gto.M(atom=atoms.format(1.56), basis="cc-pvdz", charge=-1, spin=1))
    neutral = pruner(gto.M(atom=atoms.format(1.8), basis="cc-pvdz"))
    assert neutral._basis == anion._basis


@pytest.mark.slow
def test_a_job_that_counts_by_irrep_has_every_bound_state_covered():
    salt, given = [("Li", (0, 0, 0)), ("F", (0, 0, 1.564))], options(ANIONS["HNC"], EOM)
    lowest, by_irrep = (cholbasis.prune(salt, per_irrep=each, **given) for each in (False, True))
    assert len(by_irrep.estimate["excitations_mev"]) > len(lowest.estimate["excitations_mev"]) == 1


@pytest.mark.slow
def test_assess_says_which_sets_do_not_bind_the_electron():
    words = "--frame 1 --basis daug-pc-1 --charge -1 --format json".split()
    found = json.loads(run("assess", shared("cases/bare/dimers.xyz"), *words).stdout)
    sets = {own["name"]: own for own in found["sets"]}
    assert not sets["aug-cc-pVDZ"]["binds_electron"] and sets["auto"]["binds_electron"]
    assert sets["aug-cc-pVDZ"]["worst_error"] == pytest.approx(680, rel=0.2)
    assert "Your set does not bind the electron" in found["advice"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "method"), [("(HF)₂", EOM), ("(H₂O)₃", "BHLYP")])
def test_the_stored_errors_are_those_of_todays_rule(name, method):
    row = next(
        r
        for r in records("anions", "system", "method")
        if (r["system"], r["method"]) == (name, method)
    )
    accuracy = None if method == EOM else "10meV"
    chosen = cholbasis.prune(ANIONS[name].atoms, accuracy=accuracy, **options(ANIONS[name], method))
    assert chosen.functions_kept == row["functions"] and name in report.summary()


@pytest.mark.slow
def test_correlated_singlets_lose_valence_shells_and_stay_within_the_accuracy():
    path = write("w.xyz", WATER)
    chosen = cholbasis.prune(path, ["auto", "cc-pVTZ"], level="correlated", excitations=1)
    whole = cholbasis.unpruned(path, "d-aug-cc-pVTZ")
    valence = {
        shell.exponents for shell in cholbasis.unpruned(path, "cc-pVTZ")._pruned.kept_shells()[1]
    }
    assert not valence <= {shell.exponents for shell in chosen._pruned.kept_shells()[1]}
    assert "correlated methods" not in chosen.estimate["not_covered"]
    fields = (own.to_pyscf(verbose=0).RHF().run() for own in (chosen, whole))
    found, expected = (
        adc.ADC(field, frozen=1).set(method_type="ee").kernel(nroots=1)[0] for field in fields
    )
    assert found * MEV == pytest.approx(expected * MEV, abs=50)
