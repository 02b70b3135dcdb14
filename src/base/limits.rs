//! How large input may be. Each limit is checked before anything of that size is allocated.

const MB: u64 = 1 << 20;

pub const TEXT_FILE_BYTES: u64 = 16 * MB;
/// For a model's file, and again for the files that hold its weights.
pub const MODEL_FILE_BYTES: u64 = 512 * MB;
/// The numbers in one image: 576 × 576 in colour, or 1000 × 1000 in grey.
pub const IMAGE_VALUES: u64 = 1_000_000;
/// The numbers in a batch whose size a model has fixed.
pub const BATCH_VALUES: u64 = 64_000_000;
pub const ATTACK_COLUMNS: u64 = 10_000;
pub const CLASSES: usize = 100_000;
pub const PICTURE_FILE_BYTES: u64 = 64 * MB;
pub const PICTURE_PIXELS: u64 = 120_000_000;
/// For images or labels, both as stored and unpacked.
pub const DATA_BYTES: u64 = 256 * MB;
/// Unzipped, unless the file itself is larger: whatever zoba writes, it reads.
pub const WORKSPACE_BYTES: u64 = 512 * MB;
/// The record of a program's answers.
pub const RECORD_BYTES: u64 = 256 * MB;
/// One line from an objective's program.
pub const REPLY_BYTES: u64 = 16 * MB;

pub const DIMENSION: u64 = 100_000;
/// The quadratic's exact solution takes dense p × p and d × d matrices.
pub const QUADRATIC_DIMENSION: u64 = 2_000;
pub const QUADRATIC_ROWS: u64 = 1_000_000;
/// (n + m)(p + d) and the exact solution's matrices, over all repeats.
pub const QUADRATIC_ENTRIES: u64 = 100_000_000;
/// p + d, where a quadratic in all of them is fitted to each function: under constraints, and for `global`.
pub const FITTED_DIMENSION: usize = 200;
/// Those that are no bounds.
pub const CONSTRAINTS: usize = 500;
pub const FORMULA_DIMENSION: u64 = 1_000;
pub const FORMULA_CHARACTERS: usize = 20_000;
/// In both formulas, once their vectors and sums are written out.
pub const FORMULA_OPERATIONS: usize = 2_000_000;
pub const FORMULA_NESTING: usize = 64;

/// b·ℓ.
pub const DIRECTIONS: u64 = 1_000_000;
/// The numbers in one sample's orthogonal directions, which are held together.
pub const ORTHOGONAL_ENTRIES: usize = 16_000_000;
pub const CALLS: u64 = 1_000_000_000_000_000;
pub const BUDGET: u64 = 1_000_000_000_000;
pub const REPEATS: u64 = 100;
pub const RUNS: usize = 100;
/// The numbers in x and z, over all runs and repeats.
pub const ITERATE_ENTRIES: u64 = 20_000_000;
pub const NAME_CHARACTERS: usize = 80;
/// Settings times repeats.
pub const SWEEP_CELLS: u64 = 2_000_000;
/// Of the values in a sweep's lists of parameters. Each is a problem that is kept in memory.
pub const PARAMETER_COMBINATIONS: usize = 10_000;
pub const PROCESSES: u64 = 256;
