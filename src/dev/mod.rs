//! What the benchmarks, the fuzzer and the tests need. None of it is in the product.

#[cfg(feature = "bench")]
pub mod bench;
#[cfg(any(test, fuzzing))]
pub mod fuzz;
#[cfg(test)]
pub mod testing;
