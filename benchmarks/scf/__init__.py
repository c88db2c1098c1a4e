"""The paper's claim, by SCF runs in pruned basis sets."""
