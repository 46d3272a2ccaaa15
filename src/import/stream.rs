//! From a file's bytes to its text: decompressed, held to the limit on size, and out of UTF-16.

use super::{MOST_BYTES, Options, invalid, quoted};
use crate::refusal::{Cause, Refusal, Result};
use crate::request;
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;
use std::io::{Read, Seek};

const BLOCK: u64 = 1 << 16;

/// Files that users may take for loss files, by their first bytes.
const FOREIGN: [(&[u8], &str); 9] = [
    (b"\xd0\xcf\x11\xe0", "an old Excel workbook (.xls) or one with a password"),
    (b"PAR1", "a Parquet file"),
    (b"%PDF", "a PDF"),
    (b"PK\x03\x04", "a workbook or a zip archive inside gzip"),
    (b"\x1f\x8b", "compressed twice"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"\0\0\xfe\xff", "UTF-32 text"),
];

pub fn damaged(error: impl std::fmt::Display) -> Refusal {
    Refusal::new(Cause::Malformed, format!("The file is damaged or cut short ({error}). Save it and send it again."))
}

pub fn too_large(most_bytes: u64) -> Refusal {
    let most = most_bytes >> 20;
    let detail =
        format!("Unpacked, the file is larger than the limit of {most} MiB. Leave out columns, or small losses.");
    Refusal::new(Cause::TooLarge, detail)
}

/// The first few bytes. The file is left at its start.
pub fn opening(file: &mut (impl Read + Seek)) -> Result<Vec<u8>> {
    let mut opening = Vec::new();
    file.rewind().map_err(damaged)?;
    file.by_ref().take(4).read_to_end(&mut opening).and_then(|_| file.rewind()).map_err(damaged)?;
    Ok(opening)
}

/// The whole text, if it is JSON.
pub fn json(file: &mut (impl Read + Seek), options: &Options) -> Result<Option<Vec<u8>>> {
    let (mut stream, mut text) = (Stream::open(file, options, MOST_BYTES)?, Vec::new());
    stream.append_to(&mut text)?;
    let mut marks = text.iter().filter(|byte| !byte.is_ascii_whitespace());
    if !matches!((marks.next(), marks.next()), (Some(b'{'), _) | (Some(b'['), Some(b'{' | b'[' | b']'))) {
        return Ok(None);
    }
    while stream.append_to(&mut text)? {
        if text.len() > request::MOST_BYTES {
            let most = request::MOST_BYTES >> 20;
            let detail = format!("The JSON is larger than the limit of {most} MiB. Send the table as CSV.");
            return Err(Refusal::new(Cause::TooLarge, detail));
        }
    }
    Ok(Some(text))
}

/// Text in blocks: UTF-8, or an unnamed code page that agrees with ASCII.
pub struct Stream<'a> {
    source: Box<dyn Read + 'a>,
    block: Vec<u8>,
    decoder: Option<Decoder>,
    size: u64,
    most_bytes: u64,
}

impl<'a> Stream<'a> {
    pub fn open(file: &'a mut (impl Read + Seek), options: &Options, most_bytes: u64) -> Result<Self> {
        let is_gzip = opening(file)?.starts_with(b"\x1f\x8b");
        let source: Box<dyn Read> = if is_gzip { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
        let mut stream = Self { source, block: Vec::new(), decoder: None, size: 0, most_bytes };
        stream.refill()?;
        let head = &stream.block;
        if let Some((_, kind)) = FOREIGN.iter().find(|(mark, _)| head.starts_with(mark)) {
            return Err(invalid(format!("The file is {kind}. Save it as CSV in UTF-8, or as xlsx.")));
        }
        let named = options.encoding.as_deref().map(|label| {
            let unknown = format!("Unknown `encoding` {}. Send one such as `windows-1251`.", quoted(label));
            Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| invalid(unknown))
        });
        // Digits and separators have a zero byte in UTF-16, and its side gives the byte order.
        let zeros = |side| head.iter().skip(side).step_by(2).filter(|byte| **byte == 0).count();
        let unmarked = match (zeros(0), zeros(1)) {
            (even, odd) if odd > head.len() / 4 && odd > 4 * even => UTF_16LE,
            (even, odd) if even > head.len() / 4 && even > 4 * odd => UTF_16BE,
            _ => UTF_8,
        };
        let (encoding, mark) = Encoding::for_bom(head).unwrap_or((named.transpose()?.unwrap_or(unmarked), 0));
        stream.block.drain(..mark);
        stream.decoder = (encoding != UTF_8).then(|| encoding.new_decoder_without_bom_handling());
        Ok(stream)
    }

    fn refill(&mut self) -> Result<()> {
        self.block.clear();
        let read = self.source.by_ref().take(BLOCK).read_to_end(&mut self.block);
        self.size += read.map_err(damaged)? as u64;
        if self.size > self.most_bytes { Err(too_large(self.most_bytes)) } else { Ok(()) }
    }

    /// Adds the next block to `text`. False once there is none.
    pub fn append_to(&mut self, text: &mut Vec<u8>) -> Result<bool> {
        let is_last = self.block.is_empty();
        if let Some(decoder) = &mut self.decoder {
            let mut decoded = String::with_capacity(3 * self.block.len() + 16);
            let _ = decoder.decode_to_string(&self.block, &mut decoded, is_last);
            text.extend_from_slice(decoded.as_bytes());
        } else {
            text.extend_from_slice(&self.block);
        }
        if is_last {
            self.decoder = None;
        } else {
            self.refill()?;
        }
        Ok(!is_last)
    }
}
