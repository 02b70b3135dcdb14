//! Feeds the reader that `READER` names. `tools/fuzz/run` runs this.

#![no_main]

use std::sync::LazyLock;
use zoba::fuzz::{READERS, Reader};

static READ: LazyLock<Reader> = LazyLock::new(|| {
    let wanted = std::env::var("READER").expect("READER is set");
    READERS.iter().find(|(name, _)| *name == wanted).expect("READER names a reader").1
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    READ(bytes);
});
