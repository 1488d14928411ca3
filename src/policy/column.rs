//! Vectors with one element a slot, whose memory follows their length closely in both directions.

use super::order::Slot;

/// Grows by an eighth: a cache stops growing at its capacity, where doubling would leave up to half unused for good.
#[inline]
pub(crate) fn push<T>(column: &mut Vec<T>, element: T) {
    if column.len() == column.capacity() {
        column.reserve_exact(column.len() / 8 + 4);
    }
    column.push(element);
}

#[inline]
pub(crate) fn swap_remove<T>(column: &mut Vec<T>, slot: Slot) -> T {
    let element = column.swap_remove(slot as usize);
    if is_sparse(column.len(), column.capacity()) {
        column.shrink_to(column.len() + column.len() / 4);
    }
    element
}

/// Whether so little of an allocation is in use that it should shrink.
#[inline]
pub(crate) fn is_sparse(len: usize, capacity: usize) -> bool {
    len + 16 < capacity / 4
}
