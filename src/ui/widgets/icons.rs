//! The icons, as letters of their font. `assets/fonts/README.md` says how to add one.

pub const BACK: &str = "\u{e048}";
pub const ON: &str = "\u{e049}";
pub const CHECK: &str = "\u{e06c}";
pub const DOWN: &str = "\u{e06d}";
pub const UP: &str = "\u{e070}";
pub const MORE: &str = "\u{e0b6}";
pub const HIDDEN: &str = "\u{e0bb}";
pub const MENU: &str = "\u{e115}";
pub const RESET: &str = "\u{e148}";
pub const SEARCH: &str = "\u{e151}";
pub const WARNING: &str = "\u{e193}";
pub const CLOSE: &str = "\u{e1b2}";
pub const UNDO: &str = "\u{e2a1}";
pub const STEP: &str = "\u{e3ea}";
