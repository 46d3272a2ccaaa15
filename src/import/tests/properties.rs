//! A listing that is saved in any way reads as the losses that it was made from, or asks what it cannot know.

use super::saved_as::gzip;
use super::*;
use jiff::civil::Date;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

#[derive(Clone, Debug)]
struct Style {
    separator: &'static str,
    /// The decimal mark, and the one between thousands.
    marks: (&'static str, &'static str),
    currency: &'static str,
    date: &'static str,
    line_end: &'static str,
    title: &'static str,
    order: Vec<usize>,
    encoding: u8,
    /// Capitals, all cells quoted, a totals row, blank rows, a trailing separator, gzip.
    flags: [bool; 6],
}

fn style() -> impl Strategy<Value = Style> {
    let marks = vec![(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\u{a0}")];
    let dates = vec!["%Y-%m-%d", "%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%Y", "%d %b %Y", "%B %-d, %Y", "%Y%m%d"];
    let titles = vec!["", "Large losses; gross, to date", "sep=;", "Exported,2024-01-31", "Loss;Date of report"];
    let parts = (select(vec![",", ";", "\t", "|", "; "]), select(marks), select(vec!["", "€", "USD "]), select(dates));
    let page = (select(vec!["\n", "\r\n", "\r"]), select(titles), Just(vec![0, 1, 2, 3]).prop_shuffle(), 0..5u8);
    (parts, page, any::<[bool; 6]>()).prop_map(|((separator, marks, currency, date), page, flags)| {
        let (line_end, title, order, encoding) = page;
        Style { separator, marks, currency, date, line_end, title, order, encoding, flags }
    })
}

/// Dates, and amounts in thousandths.
fn claims() -> impl Strategy<Value = Vec<(Date, u64)>> {
    let date = (1990..2030i16, 1..=12i8, 1..=28i8).prop_map(|(year, month, day)| jiff::civil::date(year, month, day));
    let amount = prop_oneof![1..999_999u64, (1..999_999u64).prop_map(|whole| whole * 1000), 1..1u64 << 42];
    prop::collection::vec((date, amount), 1..8)
}

impl Style {
    fn amount(&self, thousandths: u64) -> String {
        let whole = (thousandths / 1000).to_string();
        let groups: Vec<_> = whole.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy).collect();
        let fraction = format!("{}{:03}", self.marks.0, thousandths % 1000);
        format!("{}{}{}", self.currency, groups.join(self.marks.1), fraction.trim_end_matches(['0', '.', ',']))
    }

    fn save(&self, claims: &[(Date, u64)]) -> Vec<u8> {
        let [capitals, quoted, total, blanks, trailing, packed] = self.flags;
        let line = |cells: [&str; 4]| {
            let cell = |&i: &usize| match cells[i] {
                cell if quoted || cell.contains(self.separator.trim_end_matches(' ')) => format!("\"{cell}\""),
                cell => cell.into(),
            };
            let cells: Vec<_> = self.order.iter().map(cell).chain(trailing.then(String::new)).collect();
            cells.join(self.separator) + &self.line_end.repeat(1 + usize::from(blanks))
        };
        let header = line(["Claim no", "Date of loss", "Cause", "Gross amount"]);
        let mut text =
            format!("{}{}{}", self.title, self.line_end, if capitals { header.to_uppercase() } else { header });
        for (i, (date, amount)) in claims.iter().enumerate() {
            text +=
                &line([&i.to_string(), &date.strftime(self.date).to_string(), "Fire; café, 3", &self.amount(*amount)]);
        }
        if total {
            text += &line(["Total", "", "", &self.amount(claims.iter().map(|claim| claim.1).sum())]);
        }
        let bytes: Vec<u8> = match self.encoding {
            0 => text.into(),
            1 => format!("\u{feff}{text}").into(),
            2 => format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
            3 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            _ => encoding_rs::WINDOWS_1252.encode(&text).0.into(),
        };
        if packed { gzip(&bytes) } else { bytes }
    }

    fn options(&self) -> String {
        let decimal = if self.marks.0 == "." { "point" } else { "comma" };
        format!("--decimal {decimal} --date-order {}", if self.date.starts_with("%-m") { "mdy" } else { "dmy" })
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_style_gives_the_same_losses_or_a_question(mut claims in claims(), style in style()) {
        let file = style.save(&claims);
        claims.sort_by_key(|claim| claim.0);
        let wanted: Vec<_> =
            claims.iter().map(|(date, amount)| (date.year(), date.day_of_year(), *amount as f64 / 1e3)).collect();
        let read_back = |flags: &str| {
            let first_year = table(&file, flags).calendar.first_year;
            let loss = |loss: &Row| {
                let year = (first_year + i64::from(loss.year)) as i16;
                (year, (loss.time * f64::from(jiff::civil::date(year, 1, 1).days_in_year())).ceil() as i16, loss.amount)
            };
            losses(&file, flags).iter().map(loss).collect::<Vec<_>>()
        };
        prop_assert_eq!(&read_back(&style.options()), &wanted);
        match try_read(&file, "") {
            Ok(read) if read.summary.warns("decimal_assumed") => prop_assert_eq!(style.separator, ","),
            Ok(_) => prop_assert_eq!(&read_back(""), &wanted),
            Err(refusal) => prop_assert!(refusal.to_string().contains("no other"), "{refusal}"),
        }
    }

    #[test]
    fn a_damaged_file_gives_finite_losses_or_a_refusal(
        claims in claims(),
        style in style(),
        damage in prop::collection::vec((any::<usize>(), select(b"\0\t\n\r \",.-;09e:\xc3\xff".to_vec())), 1..6),
    ) {
        let mut file = style.save(&claims);
        for (place, byte) in damage {
            file.insert(place % file.len(), byte);
        }
        match try_read(&file, "") {
            Ok(read) => prop_assert!(read.summary.expected_annual_loss.is_some_and(f64::is_finite)),
            Err(refusal) => prop_assert_ne!(refusal.cause, Cause::Internal),
        }
    }
}

/// Blocks of text are read side by side. Rows that only their neighbours explain stand at every place in a block, and the
/// sums are kept here as the file is written.
#[test]
fn a_long_file_is_read_as_if_in_order() {
    let (mut file, mut kept, mut section) = (String::from("Date,Peril,Note,Loss\n"), Vec::new(), 0);
    for row in 0..60_000_u64 {
        let (amount, peril) = (1 + row * row % 9973, ["wind", "hail", "fire"][row as usize % 3]);
        let note = if (30_000..40_000).contains(&row) { "\"see\nbelow\"" } else { "" };
        file += &format!("{}-03-04,{peril},{note},{amount}\n", 2000 + row % 10);
        if peril != "fire" {
            kept.push(amount as f64);
            section += amount;
        }
        if row % 17_001 == 17_000 {
            file += &format!(",wind,,{}\nDate,Peril,Note,Loss\n", std::mem::take(&mut section));
        }
    }
    let flags = "--where peril:wind --where peril:hail";
    assert!(table(&file, flags).rows.claims.amounts == kept);
    let counts =
        [Reason::NotSelected, Reason::Total, Reason::RepeatedHeader].map(|it| summary(&file, flags).rows_left_out(it));
    assert_eq!(counts, [20_000, 3, 3]);
    assert_refused(format!("{file}2001-03-04,wind,,tbc\n"), flags, &["Row 60008,"]);
    assert_refused(
        format!("{file}2001-03-04,wind,,{section}\n{}", "\n".repeat(200_000)),
        flags,
        &["Row 60008,", "`last_row`"],
    );
}
