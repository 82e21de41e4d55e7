//! Sorting rows by cost. On a small front that is most of the work.

/// An integer that sorts as the number does.
pub fn key(value: f64) -> u64 {
    let bits = value.to_bits();
    bits ^ ((bits as i64 >> 63) as u64 | 1 << 63)
}

/// The number whose [`key`] this is.
pub fn number(key: u64) -> f64 {
    f64::from_bits(key ^ ((!key as i64 >> 63) as u64 | 1 << 63))
}

/// Sorts `rows`, all below `limit`, by rising `cost`, and then by `tie_break`.
///
/// Plain integers sort several times faster than pairs, so each row takes the place of the last
/// bits of its cost. Rows that agree in all other bits are compared in full afterwards.
#[inline]
pub fn by_cost(
    rows: &mut [usize],
    limit: usize,
    cost: impl Fn(usize) -> f64,
    tie_break: impl Fn(usize, usize) -> std::cmp::Ordering,
) {
    let mask = limit.next_power_of_two() - 1;
    let high_bits = |row| (key(cost(row)) >> (u64::BITS - usize::BITS)) as usize & !mask;
    rows.iter_mut().for_each(|row| *row |= high_bits(*row));
    rows.sort_unstable();
    if rows.windows(2).fold(false, |any, pair| any | (pair[0] ^ pair[1] <= mask)) {
        for close in rows.chunk_by_mut(|a, b| a ^ b <= mask) {
            close.sort_unstable_by(|a, b| {
                let (a, b) = (a & mask, b & mask);
                cost(a).total_cmp(&cost(b)).then_with(|| tie_break(a, b))
            });
        }
    }
    rows.iter_mut().for_each(|row| *row &= mask);
}
