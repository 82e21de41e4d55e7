"""`Front`, `SampledFronts` and the functions: shapes, conversions and pickles over the crate."""
