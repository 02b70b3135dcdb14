//! A sink that reports its first failure, and takes everything after it without a word.
//!
//! A zip writer that is dropped after a failure tries to finish, and prints a second error if that fails too.

use std::io::{self, Seek, SeekFrom, Write};

pub struct Fused<W> {
    /// `None` once it has failed.
    sink: Option<W>,
    position: u64,
    len: u64,
}

impl<W> Fused<W> {
    /// For an empty sink.
    pub fn new(sink: W) -> Self {
        Self { sink: Some(sink), position: 0, len: 0 }
    }

    fn attempt<T>(&mut self, work: impl FnOnce(&mut W) -> io::Result<T>, otherwise: T) -> io::Result<T> {
        self.sink.as_mut().map_or(Ok(otherwise), work).inspect_err(|_| self.sink = None)
    }
}

impl<W: Write> Write for Fused<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.attempt(|sink| sink.write_all(bytes), ())?;
        self.position += bytes.len() as u64;
        self.len = self.len.max(self.position);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.attempt(W::flush, ())
    }
}

impl<W: Seek> Seek for Fused<W> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::End(offset) => self.len.saturating_add_signed(offset),
            SeekFrom::Current(offset) => self.position.saturating_add_signed(offset),
        };
        self.position = self.attempt(|sink| sink.seek(to), position)?;
        Ok(self.position)
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use super::super::archive::Packer;
    use std::io::Cursor;

    /// The zip writer may swallow an error of its own, which would leave a broken archive that looks whole.
    #[test]
    fn a_sink_that_fills_up_at_any_byte_fails_the_archive() {
        let pack = |room: usize| {
            let mut bytes = vec![0; room];
            let mut packer = Packer::new(Cursor::new(&mut bytes[..]));
            packer
                .add("one", &[1; 40])
                .and_then(|()| packer.add("two", &[2; 40]))
                .and_then(|()| packer.finish())
                .ok()?;
            Some(bytes)
        };
        let smallest = (0..1000).find_map(pack).unwrap();
        assert_eq!(zip::ZipArchive::new(Cursor::new(smallest)).unwrap().len(), 2);
    }
}
