//! The FCC's domain and interference files, compact or unabridged.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Read;
use std::ops::RangeInclusive;
use std::path::Path;

use super::Error;
use crate::source;

const MAX_FILE_BYTES: u64 = 256 << 20;
const MAX_CHANNEL: u32 = 255;

/// Television stations, the channels that each may use, and who interferes with whom.
#[derive(Clone, Debug)]
pub struct Stations {
    pub(super) by_id: BTreeMap<u32, Station>,
}

#[derive(Clone, Debug)]
pub(super) struct Station {
    /// In ascending order.
    pub channels: Vec<u32>,
    pub conflicts: Vec<Conflict>,
}

/// The station on any of `channels` excludes each of `peers` on that channel plus `offset`.
#[derive(Clone, Debug)]
pub(super) struct Conflict {
    pub channels: RangeInclusive<u32>,
    pub offset: i32,
    pub peers: Vec<u32>,
}

/// A row of the interference file: `TYPE,first,second,station,peers...`.
struct Row {
    line: usize,
    offset: i32,
    first: u32,
    second: u32,
    station: u32,
    peers: Vec<u32>,
}

impl Stations {
    /// Reads the two CSV files. The rows tell whether the interference is compact or unabridged.
    /// Stations that have no domain are left out.
    ///
    /// # Errors
    /// [`Error::File`] if a file can't be read, is empty or has a row that isn't understood.
    pub fn read(domains: &Path, interference: &Path) -> Result<Self, Error> {
        let mut stations = Self { by_id: BTreeMap::new() };
        let fault = |path: &Path, cause| Error::File { path: path.to_owned(), cause };
        for_each_row(domains, 2, |_, fields| stations.add_domain(fields))
            .map_err(|cause| fault(domains, cause))?;
        stations.read_interference(interference).map_err(|cause| fault(interference, cause))?;
        Ok(stations)
    }

    fn add_domain(&mut self, fields: &[&str]) -> Result<(), String> {
        let [kind, id, channels @ ..] = fields else {
            return Err(format!(
                "expected `DOMAIN,station,channels...`, found {}",
                quote(fields[0])
            ));
        };
        if !kind.eq_ignore_ascii_case("DOMAIN") {
            return Err(format!("expected DOMAIN, found {}", quote(kind)));
        }
        let mut channels =
            channels.iter().map(|field| channel(field)).collect::<Result<Vec<_>, _>>()?;
        channels.sort_unstable();
        channels.dedup();
        let new = Station { channels: channels.clone(), conflicts: Vec::new() };
        match self.by_id.insert(station(id)?, new) {
            Some(old) if old.channels != channels => {
                Err(format!("station {id} has another domain on an earlier line"))
            }
            _ => Ok(()),
        }
    }

    fn read_interference(&mut self, path: &Path) -> Result<(), String> {
        let mut rows = Vec::new();
        for_each_row(path, 4, |line, fields| Row::parse(line, fields).map(|row| rows.push(row)))?;
        // One row can fit both forms, so the file decides: an odd row is then an error.
        let is_compact = 2 * rows.iter().filter(|row| row.is_pair()).count() <= rows.len();
        for row in rows {
            let conflicts = if is_compact { row.compact()? } else { row.unabridged()? };
            if let Some(station) = self.by_id.get_mut(&row.station) {
                station.conflicts.extend(conflicts);
            }
        }
        Ok(())
    }
}

impl Row {
    fn parse(line: usize, fields: &[&str]) -> Result<Self, String> {
        let offset = match fields[0].to_ascii_uppercase().as_str() {
            "CO" => 0,
            "ADJ+1" => 1,
            "ADJ-1" => -1,
            "ADJ+2" => 2,
            "ADJ-2" => -2,
            _ => {
                let found = quote(fields[0]);
                return Err(format!("expected CO, ADJ+1, ADJ-1, ADJ+2 or ADJ-2, found {found}"));
            }
        };
        let [_, first, second, subject, peers @ ..] = fields else {
            return Err("expected `TYPE,channel,channel,station,stations...`".into());
        };
        let (first, second) = (channel(first)?, channel(second)?);
        let peers = peers.iter().map(|peer| station(peer)).collect::<Result<_, _>>()?;
        Ok(Self { line, offset, first, second, station: station(subject)?, peers })
    }

    fn is_pair(&self) -> bool {
        self.first.checked_add_signed(self.offset) == Some(self.second)
    }

    fn unabridged(&self) -> Result<Vec<Conflict>, String> {
        let Self { line, offset, first, second, .. } = *self;
        if !self.is_pair() {
            return Err(format!(
                "line {line}: channels {first} and {second} don't differ by {offset}, \
                 though the other rows are unabridged"
            ));
        }
        Ok(vec![Conflict { channels: first..=first, offset, peers: self.peers.clone() }])
    }

    /// For each c in the range, the station on c + i excludes its peers on c + j, where i lies
    /// from 0 to the offset and j from i to the offset.
    fn compact(&self) -> Result<Vec<Conflict>, String> {
        let Self { line, offset, first, second, .. } = *self;
        if first > second {
            return Err(format!("line {line}: the range of channels {first} to {second} is empty"));
        }
        let conflict = |distance: i32| {
            let slack = offset - distance * offset.signum();
            let channels = first.saturating_add_signed(slack.min(0))..=second + slack.max(0) as u32;
            Conflict { channels, offset: offset - slack, peers: self.peers.clone() }
        };
        Ok((0..=offset.abs()).map(conflict).collect())
    }
}

/// Calls `take` with the line and the fields of each row that has any. The empty ones are left out
/// after the first `fixed`, whose meaning depends on their place.
fn for_each_row(
    path: &Path,
    fixed: usize,
    mut take: impl FnMut(usize, &[&str]) -> Result<(), String>,
) -> Result<(), String> {
    let text = read_text(path).map_err(|error| error.to_string())?;
    if text.len() as u64 > MAX_FILE_BYTES {
        return Err(format!("the text is above the size limit of {} MiB", MAX_FILE_BYTES >> 20));
    }
    // Spreadsheets choose the separator by locale, and no field of ours contains one.
    let separator = text.iter().copied().find(|byte| b",;".contains(byte)).unwrap_or(b'\t');
    let mut format = csv::ReaderBuilder::new();
    format.has_headers(false).flexible(true).delimiter(separator);
    let mut lines = Lines { text: &text, position: 0, line: 1 };
    let mut is_empty = true;
    for record in format.from_reader(&text[..]).byte_records() {
        let record = record.map_err(|error| error.to_string())?;
        let line = lines.advance(record.position().map_or(0, |start| start.byte() as usize));
        let record = csv::StringRecord::from_byte_record_lossy(record);
        let trimmed = record.iter().map(|field| field.trim_matches(is_padding));
        let mut fields: Vec<_> =
            trimmed.clone().take(fixed).take_while(|field| !field.is_empty()).collect();
        if fields.len() == fixed {
            fields.extend(trimmed.clone().skip(fixed).filter(|field| !field.is_empty()));
        }
        let outcome = match fields[..] {
            [] if trimmed.clone().all(str::is_empty) => continue,
            [] => Err("the first field is empty".into()),
            ["sep=", ..] if line == 1 => continue,
            _ => take(line, &fields),
        };
        outcome.map_err(|cause| format!("line {line}: {cause}"))?;
        is_empty = false;
    }
    if is_empty { Err("the file is empty".into()) } else { Ok(()) }
}

fn read_text(path: &Path) -> std::io::Result<Vec<u8>> {
    let mut text = Vec::new();
    source::text(File::open(path)?)?.take(MAX_FILE_BYTES + 1).read_to_end(&mut text)?;
    Ok(text)
}

/// Blanks, the byte-order mark of a file that was appended, and the Ctrl-Z that ends one in DOS.
fn is_padding(character: char) -> bool {
    character.is_whitespace() || matches!(character, '\u{feff}' | '\u{1a}')
}

/// Finds the lines of rows, which the CSV reader miscounts after empty rows and lone CRs.
struct Lines<'a> {
    text: &'a [u8],
    position: usize,
    line: usize,
}

impl Lines<'_> {
    /// The line of the first row that starts at or after the byte `start`.
    fn advance(&mut self, start: usize) -> usize {
        loop {
            match self.text[self.position..] {
                [b'\r', b'\n', ..] => {}
                [b'\r' | b'\n', ..] => self.line += 1,
                [_, ..] if self.position < start => {}
                _ => return self.line,
            }
            self.position += 1;
        }
    }
}

/// Data-frame libraries write 14 as `14.0` in a column that has gaps.
fn number(field: &str) -> Option<u32> {
    field.strip_suffix(".0").unwrap_or(field).parse().ok()
}

fn station(field: &str) -> Result<u32, String> {
    number(field).ok_or_else(|| format!("expected a station's number, found {}", quote(field)))
}

fn channel(field: &str) -> Result<u32, String> {
    let valid = number(field).filter(|&channel| channel <= MAX_CHANNEL);
    valid.ok_or_else(|| format!("expected a channel up to {MAX_CHANNEL}, found {}", quote(field)))
}

fn quote(field: &str) -> String {
    format!("`{}`", field.chars().take(40).flat_map(char::escape_debug).collect::<String>())
}
