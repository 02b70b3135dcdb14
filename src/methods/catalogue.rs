//! The list of methods.

use super::algorithm::About;
use super::definition::Definition;
use super::knobs::{self, Key};
use super::single_loop::Extended;
use super::{auto, hf_zoba, opt_zmdsba, penalty_zoba, zmdsba, zo_adam, zoba};
use crate::error::{Error, Result, bad_input};
use crate::text;
use std::sync::LazyLock;

/// Makes the public enum, the list of all methods and their definitions from one list.
macro_rules! methods {
    ($($(#[$doc:meta])* $variant:ident => $algorithm:ty,)*) => {
        /// An optimisation method. Parses from its name, in any case: `"hf-zoba".parse()`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Method {
            $($(#[$doc])* $variant,)*
        }

        impl Method {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];
        }

        static DEFINITIONS: LazyLock<Vec<Definition>> = LazyLock::new(|| vec![$(Definition::of::<$algorithm>()),*]);
    };
}

// A new method goes last, because programs may have cast the earlier ones to numbers.
methods! {
    /// The paper's single-loop method, with Hessian estimates.
    Zoba => Extended<zoba::Zoba>,
    /// Its Hessian-free variant.
    HfZoba => Extended<hf_zoba::HfZoba>,
    /// A two-loop baseline with one sample for each estimate.
    Zdsba => zmdsba::Zdsba,
    /// ZDSBA with a batch in the outer step.
    Zmdsba => zmdsba::Zmdsba,
    /// A two-loop baseline that penalises the inner problem in place of using Hessians.
    OptZmdsba => opt_zmdsba::OptZmdsba,
    /// Our extension: the penalty method in a single loop.
    PenaltyZoba => penalty_zoba::PenaltyZoba,
    /// A single-level baseline: Adam on g + λ·f over z, with x held still.
    ZoAdam => zo_adam::ZoAdam,
    /// Our extension: it has no knobs, and stops when it can go no lower.
    Auto => auto::Auto,
    /// Our extension: descents from many starts at both levels, of which it keeps the lowest.
    Global => auto::Global,
}

impl Method {
    /// The name in experiment files, such as `hf-zoba`.
    pub fn name(self) -> &'static str {
        self.about().name
    }

    pub(super) fn definition(self) -> &'static Definition {
        &DEFINITIONS[self as usize]
    }

    pub(crate) fn about(self) -> &'static About {
        &self.definition().about
    }

    /// In the order of [`knobs::rank`].
    pub(crate) fn knobs(self) -> impl Iterator<Item = Key> + Clone {
        self.definition().knobs.iter().copied()
    }

    pub(crate) fn has_knobs(self) -> bool {
        !self.definition().knobs.is_empty()
    }

    pub(crate) fn takes(self, key: Key) -> bool {
        self.definition().knobs.contains(&key)
    }

    /// The knobs of all methods, each once.
    pub(crate) fn all_knobs() -> Vec<Key> {
        let mut all = Vec::new();
        for key in Self::ALL.iter().flat_map(|method| method.knobs()) {
            if !all.contains(&key) {
                all.push(key);
            }
        }
        all.sort_by_key(|key| knobs::rank(key));
        all
    }
}

impl std::str::FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let names = Self::ALL.iter().map(|method| method.name());
        let found = Self::ALL.iter().copied().find(|method| text::folded(method.name()) == text::folded(name));
        found.ok_or_else(|| bad_input!("unknown method `{name}`; {}", text::suggestion(name, names)))
    }
}
