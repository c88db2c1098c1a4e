"""The basis that `--basis auto` chooses, and what `assess` says, against converged results."""
