//! The knobs that are tied to others: `b` and `l` set both levels at once, and `gamma_lock` takes
//! the place of `gamma`. Everything that depends on those ties is decided here.

use super::{B, B1, B2, GAMMA, GAMMA_LOCK, Key, L, L1, L2};
use crate::error::{Checked, require};

/// Each shorthand, with the knobs of the inner and the outer level that it sets.
const SHORTHANDS: [(Key, [Key; 2]); 2] = [(B, [B1, B2]), (L, [L1, L2])];

pub fn levels_of(shorthand: Key) -> Option<[Key; 2]> {
    SHORTHANDS.into_iter().find(|link| link.0 == shorthand).map(|link| link.1)
}

pub fn shorthand_for(level: Key) -> Option<Key> {
    SHORTHANDS.into_iter().find(|link| link.1.contains(&level)).map(|link| link.0)
}

/// The counts of the two levels in the ratio of `counts`, with this as the smaller one.
pub fn in_ratio(counts: [f64; 2], smaller: f64) -> [f64; 2] {
    counts.map(|count| (count * smaller / counts[0].min(counts[1])).round())
}

/// The other knobs that a value for this one replaces.
pub fn replaced_by(key: Key) -> Vec<Key> {
    if key == GAMMA {
        vec![GAMMA_LOCK]
    } else if key == GAMMA_LOCK {
        vec![GAMMA]
    } else {
        levels_of(key).into_iter().flatten().collect()
    }
}

/// Refuses keys of one table that contradict each other. `swept` are those that have lists.
pub fn check_together(values: &[(Key, f64)], swept: &[Key]) -> Checked<()> {
    let is_given = |key: Key| values.iter().any(|given| given.0 == key);
    let is_locked = values.iter().any(|&(key, value)| key == GAMMA_LOCK && value != 0.0);
    require!(!(is_locked && is_given(GAMMA)), [GAMMA_LOCK.name], "`gamma_lock` sets γ itself; leave out `gamma`");
    for key in swept {
        let has_finer = levels_of(key).is_some_and(|levels| levels.into_iter().any(is_given));
        require!(!has_finer, [key.name], "the list `{}` sets both levels; use one key for each", key.name);
    }
    Ok(())
}
