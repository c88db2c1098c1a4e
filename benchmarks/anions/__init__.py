"""Anions under `--basis auto`: weakly bound ones, clusters, and valence anions."""
