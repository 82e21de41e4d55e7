"""Score a front with the installed package, on enough candidates to use every thread."""

from importlib.resources import files

import fastehvi_rs as fe
import numpy as np

# The example and its value are from the manual of Iris Hupkens's program EHVI (2013).
front = fe.Front([[8, 8, 2], [11, 6, 7], [9, 5, 8], [14, 3, 9]], [0, 0, 0], maximize=True)
np.testing.assert_allclose(
    front.ehvi(np.full((100_000, 3), 6.0), 3), 47.24623199, rtol=0, atol=1e-8
)
for name in ("py.typed", "_core.pyi"):
    assert files(fe).joinpath(name).is_file(), f"{name} was not shipped"
print(f"fastehvi-rs {fe.__version__} ({fe.simd_level()}) scores correctly")
