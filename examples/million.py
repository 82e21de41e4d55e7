"""Pick the best of a million candidates, in five objectives."""

import time

import fastehvi_rs as fe
import numpy as np

rng = np.random.default_rng(0)
rows = np.abs(rng.standard_normal((1_000_100, 5)))
rows /= np.linalg.norm(rows, axis=1, keepdims=True)
observed, mean = rows[:100], rows[100:] * rng.uniform(0.8, 1.3, (1_000_000, 1))
std = rng.uniform(0.02, 0.3, mean.shape)

front = fe.Front(observed, ref=1.1)
print(front, "using", fe.simd_level())

start = time.perf_counter()
scores = front.ehvi(mean, std)
seconds = time.perf_counter() - start
print(f"all scored in {seconds:.2f} s: the best is {scores.argmax()}, EHVI {scores.max():.6f}")

start = time.perf_counter()
(best,), (log_ehvi,) = front.top_k(mean, std, 1)
seconds = time.perf_counter() - start
print(f"top_k took    {seconds:.2f} s: the best is {best}, EHVI {np.exp(log_ehvi):.6f}")
