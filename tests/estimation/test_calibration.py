"""The constants of the estimates, against the true errors that the benchmarks have stored."""

import re
import tomllib

import numpy as np
import pytest
from support import ROOT

import cholbasis
from benchmarks.accuracy.systems import SYSTEMS
from benchmarks.calibration import fit, report
from benchmarks.choosing.cases import CASES
from benchmarks.choosing.chosen import choose
from benchmarks.choosing.report import chosen
from benchmarks.tables import records
from cholbasis.estimation.calibration import CALIBRATION
from cholbasis.estimation.quantities import ESTIMATORS
from cholbasis.estimation.quantities.attachment import AttachmentEnergies
from cholbasis.model.accuracy import MEV
from cholbasis.model.quantities import QUANTITIES

pytestmark = pytest.mark.filterwarnings("ignore::cholbasis.CholbasisWarning")


@pytest.mark.slow
def test_the_file_is_what_the_script_fits_to_the_stored_errors():
    assert tomllib.loads(fit.text()) == CALIBRATION


@pytest.mark.slow
@pytest.mark.parametrize("family", fit.METHODS)
@pytest.mark.parametrize("quantity", ["excitation", "polarisability"])
def test_the_bounds_cover_the_molecules_that_are_left_out_and_waste_little(quantity, family):
    ratios = np.array(
        list(map(report.true_over_bound, fit.other_sets(quantity, family, ["pruned"])))
    )
    assert len(ratios) > 20 and np.mean(ratios <= 1) >= 0.85 and np.median(ratios) > 0.4


def test_each_quantity_has_its_estimator_in_a_file_of_its_name():
    # That of a diffuse electron takes its quantity from the job.
    own = (estimator for estimator in ESTIMATORS if estimator is not AttachmentEnergies)
    files = {estimator.quantity.key: estimator.__module__ for estimator in own}
    assert files == {key: f"cholbasis.estimation.quantities.{key}" for key in QUANTITIES}


def test_the_layers_below_choosing_know_nothing_of_auto_and_the_estimates_no_option():
    for folder, words in (
        ("cholesky", "auto"),
        ("selection", "auto"),
        ("estimation", "auto|--[a-z]"),
    ):
        for path in (ROOT / "cholbasis" / folder).rglob("*.py"):
            text = re.sub(r"import Enum, auto|auto\(\)", "", path.read_text())
            assert not re.search(words, text), path


# A stored true error vouches for today's rule only if that still gives the same basis and the same
# estimate. So whoever changes the guide or a constant must measure anew.


@pytest.mark.slow
@pytest.mark.parametrize(
    "key",
    [
        ("ammonia", "HF", "excitations", "50meV"),
        ("water", "CAM-B3LYP", "excitations", "50meV"),
        ("water", "B3LYP", "polarisability", "1%"),
        ("formate in water", "B3LYP", "detachment", "50meV"),
    ],
    ids=", ".join,
)
def test_the_stored_errors_of_a_chosen_basis_are_those_of_todays_rule(key):
    row = next(r for r in chosen() if (r["system"], r["method"], r["job"], r["accuracy"]) == key)
    result = choose(CASES[key[0]], *key[1:])
    estimate = max(result._pruned.estimate.from_reference().values())
    assert (result.functions_kept, estimate) == (
        row["functions"],
        pytest.approx(row["estimate"], rel=0.02),
    )


@pytest.mark.slow
def test_the_stored_error_of_a_detachment_energy_is_that_of_todays_rule():
    system = SYSTEMS["CN⁻"]
    row = next(record for record in records("accuracy", "system") if record["system"] == "CN⁻")
    result = cholbasis.prune(system.atoms, system.basis, accuracy="10meV", **system.options())
    assert result.functions_kept == row["functions"]["accuracy"]
    allowances = result._pruned.estimate.allowances
    assert allowances == pytest.approx(row["estimate"]["allowances"], rel=0.02)
    gaps = [np.diff(row["energies"][basis]["MP2"]) for basis in ("unpruned", "accuracy")]
    assert abs(gaps[0] - gaps[1]) < 10 * MEV


@pytest.mark.slow
def test_the_stored_error_of_an_interaction_energy_is_that_of_todays_rule():
    keys, wanted = ("system", "method", "job"), ("(H₂O)₂", "MP2", "0.1kcal/mol")
    row = next(
        r for r in records("accuracy-interactions", *keys) if tuple(map(r.get, keys)) == wanted
    )
    options = {"accuracy": "0.1kcal/mol", "fragment": "1-3", "level": "mp2"}
    result = cholbasis.prune(ROOT / "data/water2.xyz", "aug-cc-pVTZ", **options)
    assert result._pruned.estimate.worst(2) == pytest.approx(row["estimate"], rel=0.02)
    assert result.functions_kept == row["functions"][1]
    assert abs(np.subtract(row["pruned"]["values"], row["unpruned"]["values"])).max() < 4.33 * MEV
