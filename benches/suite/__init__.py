"""The suite on which changes to the optimiser are judged. `python benches/suite -h` has its use.

A *problem* is a recipe with a name, and a *run* is one instance of it, made from a seed. The runs
of the set `tuning` are for choosing between designs, and those of `reporting` for quoting.
"""
