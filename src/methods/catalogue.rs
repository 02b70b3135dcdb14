//! The list of methods.

use super::algorithm::{Abilities, About};
use super::definition::Definition;
use super::knobs::{self, Key};
use super::own::{self, Added};
use super::single_loop::Extended;
use super::{auto, hf_zoba, opt_zmdsba, penalty_zoba, plus, zmdsba, zo_adam, zoba};
use crate::error::{Error, Result, bad_input};
use crate::oracle::InnerLevel;
use crate::program::Launch;
use crate::text;
use std::sync::LazyLock;

/// Makes the public enum, the handle, and the definitions from one list.
macro_rules! methods {
    ($($(#[$doc:meta])* $variant:ident => $algorithm:ty,)*) => {
        /// An optimisation method. Parses from its name, in any case: `"hf-zoba".parse()`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum BuiltIn {
            $($(#[$doc])* $variant,)*
        }

        /// One of ours, or a user's own. The public enum cannot hold those, because programs may cast it to a number.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Method {
            $($variant,)*
            Added(&'static Added),
        }

        impl Method {
            /// Ours.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub(super) fn definition(self) -> &'static Definition {
                static OURS: LazyLock<Vec<Definition>> = LazyLock::new(|| vec![$(Definition::of::<$algorithm>()),*]);
                match self {
                    $(Self::$variant => &OURS[BuiltIn::$variant as usize],)*
                    Self::Added(added) => &added.definition,
                }
            }
        }

        impl BuiltIn {
            const ALL: &[Self] = &[$(Self::$variant),*];

            pub(crate) fn handle(self) -> Method {
                Method::ALL[self as usize]
            }
        }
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
    /// Our extension: HF-ZOBA with steps that it measures itself, so that it needs no settings.
    HfZobaPlus => plus::HfZobaPlus,
}

impl BuiltIn {
    /// The name in experiment files, such as `hf-zoba`.
    pub fn name(self) -> &'static str {
        self.handle().name()
    }
}

impl std::str::FromStr for BuiltIn {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let found = Method::among(Method::ALL, name)?;
        Ok(*Self::ALL.iter().find(|method| method.handle() == found).expect("both lists are one"))
    }
}

impl Method {
    pub fn name(self) -> &'static str {
        self.about().name
    }

    /// Ours, those that Rust has added, and then these that a file has declared.
    pub fn known(declared: &[Self]) -> Vec<Self> {
        let in_rust = own::all().into_iter().filter(|added| added.declaration.launch.is_none()).map(Self::Added);
        Self::ALL.iter().copied().chain(in_rust).chain(declared.iter().copied()).collect()
    }

    pub fn among(methods: &[Self], name: &str) -> Result<Self> {
        let names = methods.iter().map(|method| method.name());
        let found = methods.iter().copied().find(|method| text::folded(method.name()) == text::folded(name));
        found.ok_or_else(|| bad_input!("unknown method `{name}`; {}", text::suggestion(name, names)))
    }

    /// Its place among ours.
    pub fn number(self) -> Option<usize> {
        Self::ALL.iter().position(|&method| method == self)
    }

    pub fn abilities(self) -> Abilities {
        self.definition().abilities
    }

    /// Why it cannot run on a problem with this inner level, and perhaps with whole numbers.
    pub fn refusal(self, inner_level: InnerLevel, has_integers: bool) -> Option<String> {
        let cause = match inner_level.has_objective() {
            _ if matches!(self, Self::Auto | Self::Global) => return None,
            _ if has_integers => "follows slopes, which whole numbers lack",
            false => "moves z by values of g, and this problem has only `inner_solver`; give `inner` too",
            true => return None,
        };
        Some(format!("`{}` {cause}; `auto` and `global` can solve it as it is", self.name()))
    }

    /// The program that takes its steps, if one does.
    pub fn launch(self) -> Option<&'static Launch> {
        let Self::Added(added) = self else { return None };
        added.declaration.launch.as_ref()
    }

    pub fn about(self) -> &'static About {
        &self.definition().about
    }

    /// Ours have them in the order of [`knobs::rank`].
    pub fn knobs(self) -> impl Iterator<Item = Key> + Clone {
        self.definition().knobs.iter().copied()
    }

    pub fn has_knobs(self) -> bool {
        !self.definition().knobs.is_empty()
    }

    pub fn takes(self, key: Key) -> bool {
        self.definition().knobs.contains(&key)
    }

    /// Each once, in the order of [`knobs::rank`].
    pub fn knobs_of(methods: impl IntoIterator<Item = Self>) -> Vec<Key> {
        let mut all = Vec::new();
        for key in methods.into_iter().flat_map(Self::knobs) {
            if !all.contains(&key) {
                all.push(key);
            }
        }
        all.sort_by_key(|key| knobs::rank(key));
        all
    }

    /// Those of our own methods.
    pub fn all_knobs() -> Vec<Key> {
        Self::knobs_of(Self::ALL.iter().copied())
    }
}

impl std::str::FromStr for Method {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::among(&Self::known(&[]), name)
    }
}
