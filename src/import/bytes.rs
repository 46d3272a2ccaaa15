//! A file's bytes: what contains them, and their text, decompressed, held to the limit on size, and out of UTF-16.

use super::options::Options;
use super::wording::{damaged, invalid, listed, quoted, too_large};
use crate::budget::Budget;
use crate::refusal::{Cause, Refusal, Result};
use crate::request;
use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use flate2::read::MultiGzDecoder;
use std::io::{self, BufReader, Read, Seek};
use tempfile::SpooledTempFile;
use zip::ZipArchive;

/// The largest file, both as sent and after decompression.
pub const MOST_BYTES: u64 = 4 << 30;

/// The most parts of a zip archive or a workbook.
pub const MOST_PARTS: usize = 2000;

const BLOCK: u64 = 1 << 16;

/// Files that users may take for loss files, by their first bytes.
const FOREIGN: [(&[u8], &str); 11] = [
    (b"\xd0\xcf\x11\xe0", "a workbook inside gzip"),
    (b"PAR1", "Parquet inside gzip"),
    (b"%PDF", "a PDF"),
    (b"PK\x03\x04", "a workbook or a zip archive inside gzip"),
    (b"\x1f\x8b", "compressed twice"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd"),
    (b"\xfd7zXZ", "compressed with xz"),
    (b"7z\xbc\xaf", "compressed with 7-Zip"),
    (b"ARROW1", "an Arrow or Feather file"),
    (b"\xff\xfe\0\0", "UTF-32 text"),
    (b"\0\0\xfe\xff", "UTF-32 text"),
];

pub trait File: Read + Seek + Send {}
impl<F: Read + Seek + Send> File for F {}

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    /// Perhaps gzipped, and perhaps JSON.
    Text,
    Zip,
    Xlsx,
    Xls,
    Parquet,
}

/// It is told by the file's content, and never by its name.
pub fn container(file: &mut dyn File) -> Result<Container> {
    Ok(match opening(file)?.as_slice() {
        b"PAR1" => Container::Parquet,
        b"\xd0\xcf\x11\xe0" => Container::Xls,
        b"PK\x03\x04" if names_in(&archive(file)?).any(|name| name.to_lowercase().ends_with("workbook.xml")) => {
            Container::Xlsx
        }
        b"PK\x03\x04" => Container::Zip,
        _ => Container::Text,
    })
}

/// The first few bytes. The file is left at its start.
fn opening(file: &mut dyn File) -> Result<Vec<u8>> {
    let mut opening = Vec::new();
    file.rewind().map_err(damaged)?;
    Read::take(&mut *file, 4).read_to_end(&mut opening).and_then(|_| file.rewind()).map_err(damaged)?;
    Ok(opening)
}

pub fn size(file: &mut dyn File) -> Result<u64> {
    file.seek(io::SeekFrom::End(0)).and_then(|size| file.rewind().map(|()| size)).map_err(damaged)
}

pub fn archive(file: &mut dyn File) -> Result<ZipArchive<BufReader<&mut dyn File>>> {
    let archive = ZipArchive::new(BufReader::new(file)).map_err(damaged)?;
    if archive.len() > MOST_PARTS {
        return Err(invalid(format!("The file has more than {MOST_PARTS} parts. Send the table of losses alone.")));
    }
    Ok(archive)
}

fn names_in(archive: &ZipArchive<impl Read + Seek>) -> impl Iterator<Item = String> {
    archive.file_names().flatten().map(String::from)
}

/// The one file in a zip archive. The size that the archive declares need not be true, so it is counted.
pub fn unzip(file: &mut dyn File, most_bytes: u64, budget: &Budget) -> Result<SpooledTempFile> {
    const STEP: u64 = 1 << 20;
    let mut archive = archive(file)?;
    let is_clutter = |name: &str| name.ends_with('/') || name.starts_with("__MACOSX/") || name.ends_with(".DS_Store");
    let names: Vec<String> = names_in(&archive).filter(|name| !is_clutter(name)).collect();
    if names.iter().any(|name| name == "mimetype" || name.ends_with("workbook.bin")) {
        return Err(invalid("The file is an ods or xlsb workbook. Save it as xlsx or CSV."));
    }
    let [name] = names.as_slice() else {
        let (count, names) = (names.len(), listed(names.iter().map(|name| quoted(name))));
        return Err(invalid(format!("The zip archive holds {count} files ({names}). Send the one with the losses.")));
    };
    let unreadable = |error| invalid(format!("The zip archive cannot be unpacked ({error}). Send the file in it."));
    let (mut part, mut unpacked) = (archive.by_name(name).map_err(unreadable)?, SpooledTempFile::new(STEP as usize));
    for _ in 0..=most_bytes / STEP {
        budget.spend(0.0)?;
        if io::copy(&mut part.by_ref().take(STEP), &mut unpacked).map_err(damaged)? < STEP {
            return Ok(unpacked);
        }
    }
    Err(too_large(most_bytes))
}

/// The whole text, if it is JSON.
pub fn json(file: &mut dyn File, options: &Options) -> Result<Option<Vec<u8>>> {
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
    source: Box<dyn Read + Send + 'a>,
    block: Vec<u8>,
    decoder: Option<Decoder>,
    size: u64,
    most_bytes: u64,
}

impl<'a> Stream<'a> {
    pub fn open(file: &'a mut dyn File, options: &Options, most_bytes: u64) -> Result<Self> {
        let is_gzip = opening(file)?.starts_with(b"\x1f\x8b");
        let source: Box<dyn Read + Send> = if is_gzip { Box::new(MultiGzDecoder::new(file)) } else { Box::new(file) };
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

    pub fn is_decoded(&self) -> bool {
        self.decoder.is_some()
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
