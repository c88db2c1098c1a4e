"""What `cholbasis assess` says of each standard set."""

from benchmarks.scf import records
from cholbasis.selection.runtime import Runtime
from cholbasis.workflow.scanning.assessment import assess

from .cases import CASES
from .chosen import jobs, settings_of, system_of

RECORDS = "choosing-assessed"


def main(*names: str) -> None:
    """Assess each case that has references. One run covers all its quantities."""
    done = {(record["system"], record["method"]) for record in records.read(RECORDS)}
    for name in names or CASES:
        case = CASES[name]
        for method in (method for method in case.methods if (name, method) not in done):
            system = system_of(case, settings_of(case, method, " ".join(jobs(case)), "auto"))
            sets = {
                assessed.name: {error.quantity: round(error.error, 2) for error in assessed.errors}
                | assessed.worst
                for assessed in assess(system, None, Runtime()).sets
            }
            records.append(RECORDS, {"system": name, "method": method, "sets": sets})
            print(name, method, flush=True)
