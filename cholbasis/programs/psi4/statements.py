"""The statements that we add to an input, in Psi4's own words or in plain Python."""

from __future__ import annotations

from cholbasis.programs.psi4.reader import Psi4Input


def setting(job: Psi4Input, key: str, value: str) -> str:
    if not job.session.is_plain_python:
        return f"set {key} {value}"
    literal = value if value[0].isdigit() else f'"{value}"'
    return f'psi4.set_options({{"{key}": {literal}}})'


def block(job: Psi4Input, option: str, name: str, body: list[str]) -> list[str]:
    """Define a set, and make it the value of an option."""
    if not job.session.is_plain_python:
        return [f"{option} {name} {{", *body, "}"]
    key = "" if option == "basis" else f', key="{option}"'
    return ['psi4.basis_helper("""', *body, f'""", name="{name}"{key})']
