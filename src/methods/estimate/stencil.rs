//! The points at which a method wants one objective, around each direction.

use crate::oracle::{Anchor, UsedFor, Variable};

/// `(anchor + w·h·w(i,j), x + u·h·u(i,j))`. A centre is evaluated once for each sample.
#[derive(Clone, Copy)]
pub struct Point {
    pub(super) anchor: Anchor,
    pub(super) w: i8,
    pub(super) u: i8,
    pub(super) used_for: UsedFor,
}

const fn point(w: i8, u: i8) -> Point {
    Point { anchor: Anchor::First, w, u, used_for: UsedFor::all_of(&[]) }
}

/// (z, x).
pub const CENTRE: Point = point(0, 0);
/// (z + hw, x).
pub const PLUS_W: Point = point(1, 0);
/// (z − hw, x).
pub const MINUS_W: Point = point(-1, 0);
/// (z, x + hu).
pub const PLUS_U: Point = point(0, 1);
/// (z + hw, x + hu).
pub const PLUS_BOTH: Point = point(1, 1);
/// (z − hw, x − hu).
pub const MINUS_BOTH: Point = point(-1, -1);

impl Point {
    /// With the second anchor in place of z.
    pub const fn second(self) -> Self {
        Self { anchor: Anchor::Second, ..self }
    }

    pub const fn used_for(self, variables: &[Variable]) -> Self {
        Self { used_for: UsedFor::all_of(variables), ..self }
    }

    pub(super) const fn is_centre(self) -> bool {
        self.w == 0 && self.u == 0
    }
}

/// A struct with a value for each of its points. [`stencil!`] makes one.
pub trait Stencil: Copy + Default + Send + Sync {
    const POINTS: &[Point];

    /// Visits the points in order, each with the place for its value.
    fn for_each(&mut self, visit: impl FnMut(Point, &mut f64));
}

/// Declares a struct of values. Each field stands beside its point and the updates that use it.
macro_rules! stencil {
    ($(#[$doc:meta])* $visibility:vis struct $name:ident { $($field:ident: $point:expr => [$($variable:ident),+],)+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Default)]
        $visibility struct $name {
            $(pub $field: f64,)+
        }

        impl $crate::methods::estimate::stencil::Stencil for $name {
            const POINTS: &[$crate::methods::estimate::stencil::Point] =
                &[$($point.used_for(&[$($crate::oracle::Variable::$variable),+])),+];

            #[inline(always)]
            fn for_each(&mut self, mut visit: impl FnMut($crate::methods::estimate::stencil::Point, &mut f64)) {
                $(visit($point, &mut self.$field);)+
            }
        }
    };
}

pub(crate) use stencil;

/// For an estimate that does not use one of the objectives.
#[derive(Clone, Copy, Default)]
pub struct Unused;

impl Stencil for Unused {
    const POINTS: &[Point] = &[];

    fn for_each(&mut self, _: impl FnMut(Point, &mut f64)) {}
}

stencil! {
    /// For the forward difference that moves z.
    pub struct ForwardInZ {
        centre: CENTRE => [Z],
        plus: PLUS_W => [Z],
    }
}

stencil! {
    /// For the forward difference that moves x.
    pub struct ForwardInX {
        centre: CENTRE => [X],
        plus: PLUS_U => [X],
    }
}
