"""The families of problems. Each module lists its own with `entries(set_name, data)`.

Kept back for a final check, and so in no set: COCO's instances 6 to 10, the functions 8, 15, 32
and 45 of bbob-constrained, and jMetalPy's `rwa` problems.
"""
