//! A risk profile: a premium and a size for each band, which become a JSON portfolio.

use super::alignment::Alignment;
use super::cells::Cells;
use super::plan::Plan;
use super::selection::Selection;
use super::tally::Tally;
use crate::import::columns::totals::{self, Sums};
use crate::import::contents::{self, Imported};
use crate::import::options::LastRow;
use crate::import::rows::{Place, Row, Sheet};
use crate::import::summary::{Form, Layout, Reason, Role, Summary};
use crate::import::values::band::{self, Bounds};
use crate::import::values::is_missing;
use crate::import::wording::{invalid, listed};
use crate::refusal::{Choice, Refusal, Result, Warning};
use serde_json::{Value, json};

/// As in a JSON portfolio.
const MOST_BANDS: usize = 2000;

/// A total may differ from the sum of its bands by this share, through rounding.
const ROUNDING: f64 = 0.002;

struct Band {
    row: Row,
    premium: f64,
    bounds: Bounds,
}

struct Profile<'a> {
    plan: &'a Plan<'a>,
    cells: Cells<'a>,
    tally: Tally,
}

pub fn read<'a>(plan: &'a Plan<'a>, sheet: &mut dyn Sheet, form: Form) -> Result<Imported> {
    check_assumptions(plan)?;
    let mut profile = Profile { plan, cells: Cells::new(plan), tally: Tally::default() };
    let bands = loop {
        match profile.bands(sheet).and_then(|bands| profile.as_json(&bands)) {
            Ok(bands) => break bands,
            Err(_) if profile.cells.settle(sheet)? => profile.tally = Tally::default(),
            Err(refusal) => return Err(refusal),
        }
    };
    let Profile { cells, mut tally, .. } = profile;
    cells.check_currencies(&mut tally.warnings)?;
    let curve = plan.options.swiss_re.map(swiss_re);
    let portfolio =
        json!({"type": "risk_profile", "bands": bands, "loss_ratio": plan.options.loss_ratio, "curve": curve});
    let imported = contents::of_json(&portfolio.to_string(), plan.budget)?;
    let summary = Summary {
        reading: Form { layout: Layout::RiskProfile, decimal: cells.notation.decimal, ..form },
        columns: plan.reading.uses.clone(),
        left_out: tally.left_out,
        warnings: [plan.reading.warnings.clone(), tally.warnings, cells.warnings(), imported.summary.warnings].concat(),
        ..imported.summary
    };
    Ok(Imported { summary, ..imported })
}

fn swiss_re(c: f64) -> Value {
    json!({"type": "swiss_re", "c": c})
}

/// A profile says nothing of claims, so the user must.
fn check_assumptions(plan: &Plan) -> Result<()> {
    let lacks_ratio = plan.options.loss_ratio.is_none() && !plan.reading.has(Role::LossRatio);
    let lacks_curve = plan.options.swiss_re.is_none() && !plan.reading.has(Role::Curve);
    let wanted = [
        (lacks_ratio, "`loss_ratio`, the part of the premium that claims take"),
        (lacks_curve, "`swiss_re`, the c of its exposure curve, such as 3"),
    ];
    let wanted: Vec<&str> = wanted.into_iter().filter(|(lacks, _)| *lacks).map(|(_, option)| option).collect();
    if wanted.is_empty() {
        return Ok(());
    }
    Err(invalid(format!("The file is a risk profile. Give {}.", wanted.join(", and ")))
        .offering(lacks_ratio.then(|| Choice::new("loss_ratio", "?", "State the loss ratio")))
        .offering(lacks_curve.then(|| Choice::new("swiss_re", "?", "State the curve's c"))))
}

impl Profile<'_> {
    fn bands(&mut self, sheet: &mut dyn Sheet) -> Result<Vec<Band>> {
        let (plan, header) = (self.plan, &self.plan.table.header);
        let (mut bands, mut sums, mut selection) = (Vec::new(), Sums::default(), Selection::default());
        let alignment = plan.separator.map(|separator| Alignment::new(plan, separator));
        sheet.scan(&mut |row| {
            let has_figures =
                row.is_number(plan.column(Role::Premium)) || row.values() > 0 || self.bounds_in_words(row).is_some();
            let reason = match () {
                () if row.place == Place::End || header.is(row) => return Ok(true),
                () if header.precedes(row) => Some(Reason::Title),
                () if !has_figures => Some(Reason::Note),
                () if totals::label(row, |column| !plan.reading.is_ignored(column)).is_some() => Some(Reason::Total),
                () => {
                    alignment.map_or(Ok(()), |alignment| alignment.check(row))?;
                    selection.excludes(&mut self.cells, row)?
                }
            };
            if reason.is_some_and(|reason| reason != Reason::Total) {
                reason.into_iter().for_each(|reason| self.tally.leave_out(reason, row));
                return Ok(true);
            }
            if reason == Some(Reason::Total) {
                self.leave_out_total(row, &bands, &mut sums);
                return Ok(true);
            }
            let band = Band { row: row.clone(), premium: self.premium(row)?, bounds: self.bounds(row)? };
            let is_placed =
                band.bounds.is_known() || (!self.has_bounds() && row.is_number(plan.column(Role::SumInsured)));
            if !is_placed && sums.rows_making(band.premium) >= 2 && plan.options.last_row != Some(LastRow::Loss) {
                self.leave_out_total(row, &bands, &mut sums);
            } else {
                sums.add(band.premium);
                bands.push(band);
            }
            if bands.len() > MOST_BANDS {
                Err(invalid(format!("The profile has more than {MOST_BANDS} rows. Group its risks into bands.")))
            } else {
                Ok(true)
            }
        })?;
        self.question_last(&mut bands)?;
        selection.check(plan, &self.tally, bands.len())?;
        Ok(bands)
    }

    fn leave_out_total(&mut self, row: &Row, bands: &[Band], sums: &mut Sums) {
        let (stated, sum) =
            (self.cells.clone().loss(row).ok().flatten(), bands.iter().map(|band| band.premium).sum::<f64>());
        if let Some(stated) = stated.filter(|stated| sums.rows_making(*stated) == 0 && *stated > (1.0 + ROUNDING) * sum)
            && self.plan.reading.conditions.is_empty()
            && !bands.is_empty()
        {
            let message = format!(
                "Row {} gives a total premium of {stated}, but the bands above it have {sum}. Check that none is missing.",
                row.number
            );
            self.tally.warnings.push(Warning::new("total_disagrees", message));
        }
        sums.end_section();
        self.tally.leave_out(Reason::Total, row);
    }

    /// A last row with a size of its own may still be the total, with the average of all the risks.
    fn question_last(&mut self, bands: &mut Vec<Band>) -> Result<()> {
        let Some((last, others)) = bands.split_last() else { return Ok(()) };
        let mut sums = Sums::default();
        others.iter().for_each(|band| sums.add(band.premium));
        match self.plan.options.last_row {
            _ if sums.rows_making(last.premium) < 2 || last.bounds.is_known() => {}
            Some(LastRow::Loss) => {}
            Some(LastRow::Total) => {
                bands.pop().into_iter().for_each(|band| self.tally.leave_out(Reason::Total, &band.row))
            }
            None => {
                let what =
                    "in the last row equals the sum of the premiums above it. Set `last_row` to `total` or `loss`.";
                let choices = [
                    Choice::new("last_row", "total", "It is a total"),
                    Choice::new("last_row", "loss", "It is a band"),
                ];
                return Err(self.cells.fault(&last.row, self.plan.column(Role::Premium), what).offering(choices));
            }
        }
        Ok(())
    }

    fn premium(&mut self, row: &Row) -> Result<f64> {
        Ok(self.optional(row, Role::Premium)?.unwrap_or(0.0))
    }

    fn optional(&mut self, row: &Row, role: Role) -> Result<Option<f64>> {
        let column = self.plan.column(role);
        (!is_missing(row.cell(column))).then(|| self.cells.amount(row, column)).transpose()
    }

    fn has_bounds(&self) -> bool {
        [Role::Band, Role::BandFrom, Role::BandTo].into_iter().any(|role| self.plan.reading.has(role))
    }

    fn bounds_in_words(&self, row: &Row) -> Option<Bounds> {
        band::parse(&row.text(self.plan.column(Role::Band)).to_lowercase(), self.plan.table.decimal)
    }

    /// The last band may end in `and above`, or in words like it.
    fn bounds(&mut self, row: &Row) -> Result<Bounds> {
        if let Some(Bounds { from, to }) = self.bounds_in_words(row) {
            let rate = self.cells.rate_beside(row, self.plan.column(Role::Band))?;
            return Ok(Bounds { from: from.map(|from| from * rate), to: to.map(|to| to * rate) });
        }
        let mut bound = |role| if row.is_number(self.plan.column(role)) { self.optional(row, role) } else { Ok(None) };
        Ok(Bounds { from: bound(Role::BandFrom)?, to: bound(Role::BandTo)?.filter(|to| *to > 0.0) })
    }

    /// The average sum insured, if the file has it or the means to work it out.
    fn average(&mut self, row: &Row) -> Result<Option<f64>> {
        let risks = self.risks(row)?.filter(|risks| *risks > 0.0);
        let from_total = self.optional(row, Role::TotalSumInsured)?.zip(risks).map(|(total, risks)| total / risks);
        Ok(self.optional(row, Role::SumInsured)?.or(from_total).filter(|average| *average > 0.0))
    }

    fn risks(&mut self, row: &Row) -> Result<Option<f64>> {
        let column = self.plan.column(Role::Risks);
        row.is_number(column).then(|| self.cells.count(row, column)).transpose()
    }

    fn as_json(&mut self, bands: &[Band]) -> Result<Vec<Value>> {
        let (mut json, mut unpaid, mut midway, mut outside) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for (i, Band { row, premium, bounds }) in bands.iter().enumerate() {
            let (average, limit) = (self.average(row)?, self.optional(row, Role::Limit)?.filter(|limit| *limit > 0.0));
            if *premium == 0.0 {
                unpaid.extend(
                    (self.risks(row)? != Some(0.0)
                        && (average.is_some() || !self.plan.reading.has(Role::Risks) || self.risks(row)?.is_some()))
                    .then_some(row.number),
                );
                self.tally.leave_out(Reason::Empty, row);
                continue;
            }
            // A file may give only one bound of each band, the other being its neighbour's.
            let to = bounds.to.or(bands
                .get(i + 1)
                .and_then(|next| next.bounds.from)
                .filter(|to| Some(*to) > bounds.from && bounds.is_known()));
            let before = bands[..i].last().and_then(|band| band.bounds.to).filter(|from| Some(*from) < to);
            let middle = to.map(|to| (bounds.from.or(before).unwrap_or(0.0) + to) / 2.0).filter(|_| limit.is_none());
            let sum_insured = average.or(middle);
            if sum_insured.is_none() && limit.is_none() {
                return Err(self.sizeless(row));
            }
            midway.extend(middle.filter(|_| average.is_none()).map(|_| row.number));
            outside.extend(average.filter(|average| !bounds.holds(*average)).map(|_| row.number));
            json.push(json!({
                "premium": premium,
                "sum_insured": sum_insured,
                "limit": limit,
                "deductible": self.optional(row, Role::Deductible)?,
                "share": self.proportion(row, Role::Share)?,
                "loss_ratio": self.proportion(row, Role::LossRatio)?,
                "curve": self.plan.reading.place(Role::Curve).map(|column| self.cells.number(row, column)).transpose()?.map(swiss_re),
            }));
        }
        let rows = |numbers: &[usize]| listed(numbers.iter().map(usize::to_string));
        if json.is_empty() {
            return Err(invalid(format!(
                "No band has a premium in {}. Check `premium_column`.",
                self.plan.label(Role::Premium)
            )));
        }
        if 2 * outside.len() > json.len() {
            return Err(invalid(format!(
                "In rows {}, the average sum insured lies outside the band. Put all amounts in one unit.",
                rows(&outside)
            )));
        }
        for (code, numbers, what) in [
            ("band_without_premium", unpaid, "has no premium, and so adds no claims however large its risks"),
            (
                "band_sizes_assumed",
                midway,
                "has no average sum insured, so its risks were put midway between its bounds",
            ),
            ("band_in_doubt", outside, "has an average sum insured that lies outside its bounds"),
        ] {
            let message = format!("The band in each of these rows {what}: {}.", rows(&numbers));
            self.tally.warnings.extend((!numbers.is_empty()).then(|| Warning::new(code, message)));
        }
        Ok(json)
    }

    fn sizeless(&self, row: &Row) -> Refusal {
        invalid(format!(
            "Row {} has a premium, but no size for its risks. It needs an average sum insured, a total with a count of \
             risks, or an upper bound. Name such columns with `sum_insured_column`, or `total_sum_insured_column` and \
             `risks_column`.",
            row.number
        ))
    }

    /// `60%`, or 0.6, or 60 in a column whose numbers are all too large to be fractions.
    fn proportion(&mut self, row: &Row, role: Role) -> Result<Option<f64>> {
        const LEAST_PERCENTAGE: f64 = 5.0;
        let Some(column) = self.plan.reading.place(role) else { return Ok(None) };
        let is_percent = self.plan.table.columns[column].content.present().any(|number| number > LEAST_PERCENTAGE);
        let proportion = self.cells.number(row, column)? / if is_percent { 100.0 } else { 1.0 };
        if proportion > 0.0 {
            Ok(Some(proportion))
        } else {
            Err(self.cells.fault(row, column, "must be above 0. Mend it, or pass over the column with `ignore`."))
        }
    }
}
