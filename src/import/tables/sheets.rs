//! Which of a workbook's sheets are read.

use crate::import::bytes::MOST_PARTS;
use crate::import::columns::header::{self, OPENING_ROWS, Sample};
use crate::import::columns::{Header, Outline, Table, year_in};
use crate::import::options::Options;
use crate::import::reading;
use crate::import::rows::Workbook;
use crate::import::wording::{MOST_LISTED, invalid, listed, plain, quoted};
use crate::refusal::{Choice, Refusal, Result};
use calamine::{SheetType, SheetVisible};

/// The value of `sheet` for every visible one that holds losses.
const ALL: &str = "all";

/// The sheets that were asked for, or else the only visible one that holds losses.
pub fn choose(book: &mut dyn Workbook, options: &Options) -> Result<Vec<String>> {
    let all: Vec<_> = book.sheets().into_iter().filter(|sheet| sheet.typ == SheetType::WorkSheet).collect();
    let unknown = || choose_among("The workbook's sheets are", all.iter().map(|sheet| &sheet.name));
    let called = |wanted: &str| {
        let found = all.iter().find(|sheet| wanted.trim().to_lowercase() == sheet.name.trim().to_lowercase());
        found.map(|sheet| sheet.name.clone())
    };
    let wants_all = match options.sheet.as_deref().map(|wanted| (wanted, called(wanted))) {
        None => false,
        Some((_, Some(name))) => return Ok(vec![name]),
        Some((wanted, None)) if wanted.trim().eq_ignore_ascii_case(ALL) => true,
        Some((list, None)) => {
            return each_once(list.split(',').map(called).collect::<Option<_>>().ok_or_else(unknown)?);
        }
    };
    let visible = all.iter().filter(|sheet| sheet.visible == SheetVisible::Visible).take(MOST_PARTS);
    let visible: Vec<String> = visible.map(|sheet| sheet.name.clone()).collect();
    let Survey { with_tables, with_losses } = Survey::of(book, &visible, options)?;
    match (&with_losses[..], wants_all) {
        ([], _) => {}
        ([_], _) | (_, true) => return Ok(names(&with_losses)),
        _ => return Err(several(&with_losses)),
    }
    // Sheets that lack a date may have their year in their name.
    let of_amounts: Vec<Surveyed> = with_tables.iter().filter(|it| it.has_amounts).cloned().collect();
    match (of_amounts.len() > 1, wants_all) {
        (true, true) => Ok(names(&of_amounts)),
        (true, false) => Err(several(&of_amounts)),
        (false, _) => {
            let first = of_amounts.iter().chain(&with_tables).map(|sheet| &sheet.name).chain(&visible).next();
            Ok(vec![first.ok_or_else(unknown)?.clone()])
        }
    }
}

fn each_once(names: Vec<String>) -> Result<Vec<String>> {
    match (1..names.len()).find(|&i| names[..i].contains(&names[i])) {
        Some(twice) => Err(invalid(format!("`sheet` has {} twice. Give it once.", quoted(&names[twice])))),
        None => Ok(names),
    }
}

#[derive(Clone)]
struct Surveyed {
    name: String,
    outline: Outline,
    has_amounts: bool,
}

fn names(sheets: &[Surveyed]) -> Vec<String> {
    sheets.iter().map(|sheet| sheet.name.clone()).collect()
}

#[derive(Default)]
struct Survey {
    with_tables: Vec<Surveyed>,
    with_losses: Vec<Surveyed>,
}

impl Survey {
    fn of(book: &mut dyn Workbook, sheets: &[String], options: &Options) -> Result<Self> {
        let mut survey = Self::default();
        for name in sheets.iter().filter(|_| sheets.len() > 1) {
            book.turn_to(name)?;
            let Sample { rows, is_whole } = header::sample(|each| book.scan(each), options, OPENING_ROWS);
            let is_whole = is_whole?;
            let Some(header) = Header::find(rows, options) else { continue };
            let has_amounts = header.names_amounts() && header.sample.iter().any(|row| row.values() > 0);
            let sheet = Surveyed { name: name.clone(), outline: Outline::of(&header.names), has_amounts };
            // A cover sheet with a date and a figure on it is no table of losses.
            if header.names_losses() || reading::choose(&Table::describe(header, is_whole, options), options).is_ok() {
                survey.with_losses.push(sheet.clone());
            }
            survey.with_tables.push(sheet);
        }
        // A summary may be the only sheet with years, beside others that have theirs in their names.
        let dated = names(&survey.with_losses);
        let lacks_years = |it: &&Surveyed| it.has_amounts && !dated.contains(&it.name);
        let undated: Vec<Surveyed> = survey.with_tables.iter().filter(lacks_years).cloned().collect();
        let by_year = undated.iter().filter(|sheet| year_in(&sheet.name).is_some());
        survey.with_losses.extend(by_year.clone().filter(|_| by_year.clone().count() > 1).cloned());
        Ok(survey)
    }
}

fn choose_among<'a>(what: &str, names: impl Iterator<Item = &'a String> + Clone) -> Refusal {
    let choice = |name: &String| Choice::new("sheet", name, format!("Read only {}", quoted(name)));
    let cure = "Choose with `sheet`: one, several with commas between, or `all`.";
    invalid(format!("{what}: {}. {cure}", listed(names.clone().map(|name| quoted(name)))))
        .offering(names.take(MOST_LISTED).map(choice))
}

/// Offers to add the sheets that share their headings, but never a summary with them.
fn several(sheets: &[Surveyed]) -> Refusal {
    let is_summary = |name: &str| ["summary", "total", "overview"].iter().any(|word| plain(name).contains(word));
    let parts = || sheets.iter().filter(|sheet| !is_summary(&sheet.name));
    let like = |one: &Surveyed| -> Vec<Surveyed> {
        parts().filter(|other| one.outline.is_like(&other.outline)).cloned().collect()
    };
    let largest = parts().take(MOST_LISTED).map(like).max_by_key(Vec::len).filter(|alike| alike.len() > 1);
    let alike = names(&largest.unwrap_or_else(|| parts().cloned().collect()));
    let value = if alike.len() == sheets.len() { ALL.into() } else { alike.join(",") };
    let adding = Choice::new("sheet", value, format!("Add {}", listed(alike.iter().map(|name| quoted(name)))));
    let mut refusal = choose_among("Several sheets hold losses", sheets.iter().map(|sheet| &sheet.name));
    if alike.len() > 1 {
        // Sheets that are named after years are more likely parts than alternatives.
        let are_years = alike.iter().all(|name| year_in(name).is_some());
        refusal.choices.insert(if are_years { 0 } else { refusal.choices.len() }, adding);
    }
    refusal
}
