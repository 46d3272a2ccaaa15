//! What each report puts in its tables.

use super::{Cell, Part, Tabled};
use crate::analysis::{
    BookRequest, IndifferenceRequest, OptimizeRequest, PriceRequest, PricedLayer, ReinstatementsRequest, RuinRequest,
    SettleRequest, SolveRequest, Sweep, Tail, Term, Verdict,
};
use crate::export::figure::NONE;
use crate::export::figure::Unit::{Chance, Gain, Money, Number, Percent};
use crate::export::words;

/// A longer list of settled claims is left to the JSON.
const MOST_CLAIMS: usize = 50;

/// The layers of a report, as its tables call them.
pub(super) struct Names<'a> {
    names: Vec<String>,
    terms: Vec<&'a String>,
}

impl<'a> Names<'a> {
    pub fn of(layers: impl Iterator<Item = (&'a Option<String>, &'a String)> + Clone) -> Self {
        Self { names: words::layer_names(layers.clone()), terms: layers.map(|(_, terms)| terms).collect() }
    }

    pub fn name(&self, index: usize) -> &str {
        &self.names[index]
    }

    pub fn cell(&self, index: usize) -> Cell {
        Cell::text(&self.names[index])
    }

    pub fn slips(&self) -> Part {
        Part::Sentences(self.names.iter().zip(&self.terms).map(|(name, terms)| format!("{name}: {terms}.")).collect())
    }
}

fn yes_or_no(answer: Option<bool>) -> Cell {
    Cell::text(answer.map_or(NONE, |yes| if yes { "yes" } else { "no" }))
}

fn tail_row(of: Cell, tail: &Tail) -> Vec<Cell> {
    let level = Cell::Figure(words::level_of(tail.level), None);
    vec![of, level, Cell::figure(Money, tail.var, tail.var_error), Cell::figure(Money, tail.cvar, tail.cvar_error)]
}

fn priced(layers: &[PricedLayer]) -> Vec<Part> {
    let names = Names::of(layers.iter().map(|layer| (&layer.name, &layer.terms)));
    let (names, all) = (&names, || layers.iter().enumerate());
    let premiums = all().map(|(i, layer)| {
        vec![
            names.cell(i),
            Cell::figure(Money, layer.premium, layer.premium_error),
            Cell::figure(Percent, layer.rate_on_line, layer.rate_on_line_error),
            Cell::figure(Percent, layer.rate, layer.rate_error),
            Cell::figure(Money, layer.pure_premium, layer.pure_premium_error),
            Cell::figure(Money, layer.expected_reinstatement_premium, layer.expected_reinstatement_premium_error),
            Cell::figure(Money, layer.cedent_score.flatten(), layer.cedent_score_error.flatten()),
        ]
    });
    let recoveries = all().map(|(i, layer)| {
        vec![
            names.cell(i),
            Cell::figure(Money, layer.expected_recovery, layer.expected_recovery_error),
            Cell::figure(Money, layer.sd_recovery, layer.sd_recovery_error),
            Cell::figure(Chance, layer.attachment_probability, layer.attachment_probability_error),
            Cell::figure(Chance, layer.exhaustion_probability, layer.exhaustion_probability_error),
        ]
    });
    let quotes = all().filter_map(|(i, layer)| {
        let quote = layer.quote.as_ref()?;
        Some(vec![
            names.cell(i),
            Cell::figure(Money, quote.premium, None),
            Cell::figure(Percent, quote.rate_on_line, None),
            Cell::figure(Percent, quote.ratio, None),
            Cell::text(match quote.verdict {
                Verdict::Adequate => "adequate",
                Verdict::Inadequate => "inadequate",
                Verdict::TooCloseToCall => "too close to call",
            }),
            Cell::figure(Gain, quote.expected_profit, quote.expected_profit_error),
            Cell::figure(Percent, quote.loss_ratio, quote.loss_ratio_error),
            Cell::figure(Chance, quote.loss_probability, quote.loss_probability_error),
        ])
    });
    let tails = all().flat_map(|(i, layer)| layer.tail.iter().map(move |tail| tail_row(names.cell(i), tail)));
    vec![
        super::rating::ranges(layers, names),
        Part::table(
            &[
                "Layer",
                "Technical",
                "Rate on line",
                "Of subject premium",
                "Pure premium",
                "Expected reinst.",
                "Cedent score",
            ],
            premiums,
        ),
        Part::table(&["Layer", "Expected recovery", "Standard deviation", "Attaches", "Exhausts"], recoveries),
        Part::table(
            &[
                "Layer",
                "Quoted",
                "On line",
                "Of technical",
                "Verdict",
                "Expected profit",
                "Loss ratio",
                "Chance of a loss",
            ],
            quotes,
        ),
        Part::table(&["Layer", "Level", "VaR", "CVaR"], tails),
        names.slips(),
    ]
}

impl Tabled for PriceRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let mut parts = priced(&report.layers);
        if let Some(programme) = &report.programme {
            let sides = [("Gross", &programme.gross), ("Ceded", &programme.ceded), ("Net", &programme.net)];
            let moments = sides.map(|(side, loss)| {
                let mean = Cell::figure(Money, loss.mean, loss.mean_error);
                vec![Cell::text(side), mean, Cell::figure(Money, loss.sd, loss.sd_error)]
            });
            let tails = sides
                .iter()
                .flat_map(|(side, loss)| loss.tail.iter().map(move |tail| tail_row(Cell::text(side), tail)));
            parts.push(Part::table(&["Programme", "Mean", "Standard deviation"], moments));
            parts.push(Part::table(&["Programme", "Level", "VaR", "CVaR"], tails));
            let largest = sides.iter().flat_map(|(side, loss)| {
                loss.occurrence_tail.iter().flatten().map(move |tail| tail_row(Cell::text(side), tail))
            });
            parts.push(Part::table(&["Largest event", "Level", "VaR", "CVaR"], largest));
        }
        parts
    }
}

impl Tabled for SolveRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let (term, unit) = match report.vary {
            Term::Attachment => ("Attachment", Money),
            Term::Limit => ("Limit", Money),
            Term::AggregateDeductible => ("Aggregate deductible", Money),
            Term::ReinstatementRate => ("Reinstatement rate", Percent),
        };
        let found = Part::Sentences(vec![format!("{term}: {}", unit.with_error(report.value, report.value_error))]);
        [found].into_iter().chain(priced(std::slice::from_ref(&report.layer))).collect()
    }
}

impl Tabled for SettleRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let names = Names::of(report.layers.iter().map(|layer| (&layer.name, &layer.terms)));
        let all = || report.layers.iter().enumerate();
        let layers = all().map(|(i, layer)| {
            vec![
                names.cell(i),
                Cell::plain(Money, layer.recovery),
                Cell::plain(Money, layer.reinstatement_premium),
                Cell::plain(Money, layer.total_premium),
                Cell::Figure(layer.remaining_cover.map_or("unlimited".into(), |cover| Money.plain(cover)), None),
            ]
        });
        let paying = || {
            let claims = all().flat_map(|(i, layer)| layer.claims.iter().enumerate().map(move |claim| (i, claim)));
            claims.filter(|(.., (_, settled))| settled.recovery != 0.0)
        };
        let claims = paying().take(MOST_CLAIMS).map(|(i, (claim, settled))| {
            vec![
                names.cell(i),
                Cell::Figure((claim + 1).to_string(), None),
                Cell::plain(Money, self.claims[claim].amount),
                Cell::plain(Money, settled.recovery),
                Cell::plain(Money, settled.reinstatement_premium),
            ]
        });
        let more = paying().skip(MOST_CLAIMS).count();
        let totals = report
            .programme
            .iter()
            .map(|all| [all.gross, all.ceded, all.net].map(|sum| Cell::plain(Money, sum)).into());
        vec![
            Part::table(&["Layer", "Recovery", "Reinstatement premium", "Total premium", "Remaining cover"], layers),
            Part::table(&["Layer", "Claim", "Amount", "Recovery", "Reinstatement premium"], claims),
            Part::Sentences(
                (more > 0).then(|| format!("The JSON answer has {more} more recoveries.")).into_iter().collect(),
            ),
            Part::table(&["Gross", "Ceded", "Net"], totals),
            names.slips(),
        ]
    }
}

impl Tabled for ReinstatementsRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        fn at<T: Copy>(list: &Option<Vec<Option<T>>>, i: usize) -> Option<T> {
            *list.as_ref()?.get(i)?
        }
        let rows = (0..report.rates.len()).map(|i| {
            vec![
                Cell::text((i + 1).to_string()),
                Cell::figure(Percent, report.rates[i], report.rates_error[i]),
                yes_or_no(report.rates_feasible[i]),
                Cell::figure(Money, at(&report.local_premiums, i), at(&report.local_premiums_error, i)),
                yes_or_no(at(&report.local_premiums_feasible, i)),
            ]
        });
        let premium = Money.with_error(report.initial_premium, report.initial_premium_error);
        vec![
            Part::Sentences(vec![format!("Technical premium: {premium}")]),
            Part::table(&["Reinstatement", "Rate", "Feasible", "Local premium", "Feasible"], rows),
            Part::Sentences(vec![format!("{}.", report.terms)]),
        ]
    }
}

impl Tabled for IndifferenceRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let names = Names::of(report.layers.iter().map(|layer| (&layer.name, &layer.terms)));
        let rows = report.layers.iter().enumerate().map(|(i, layer)| {
            vec![
                names.cell(i),
                Cell::figure(Money, layer.price, layer.price_error),
                Cell::figure(Percent, layer.price_rate_on_line, layer.price_rate_on_line_error),
                Cell::figure(Gain, layer.capital_relief, layer.capital_relief_error),
            ]
        });
        let bounded = report.layers.iter().enumerate().filter(|(_, layer)| layer.lower.or(layer.upper).is_some());
        let bounds = bounded.map(|(i, layer)| {
            let lower = Cell::figure(Money, layer.lower, layer.lower_error);
            vec![names.cell(i), lower, Cell::figure(Money, layer.upper, layer.upper_error)]
        });
        vec![
            Part::table(&["Layer", "Indifference price", "Rate on line", "Capital relief"], rows),
            Part::table(&["Layer", "Lower bound", "Upper bound"], bounds),
            names.slips(),
        ]
    }
}

impl Tabled for BookRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let book = &report.book;
        let (mean, risk) =
            (|| Cell::figure(Money, book.mean, book.mean_error), || Cell::figure(Money, book.risk, book.risk_error));
        let contracts = report.contracts.iter().enumerate().map(|(i, contract)| {
            vec![
                Cell::text(words::contract(&contract.name, "Contract", i)),
                Cell::figure(Money, contract.mean, contract.mean_error),
                Cell::figure(Money, contract.contribution, contract.contribution_error),
                Cell::figure(Money, contract.marginal, contract.marginal_error),
            ]
        });
        let total = vec![Cell::text("Book"), mean(), risk(), Cell::figure(Money, None, None)];
        let candidates = report.candidates.iter().enumerate().map(|(i, candidate)| {
            vec![
                Cell::text(words::contract(&candidate.name, "Candidate", i)),
                Cell::figure(Money, candidate.mean, candidate.mean_error),
                Cell::figure(Money, candidate.marginal, candidate.marginal_error),
                Cell::figure(Money, candidate.marginal_price, candidate.marginal_price_error),
            ]
        });
        vec![
            Part::table(&["Contract", "Mean", "Contribution to risk", "Marginal risk"], contracts.chain([total])),
            Part::table(&["Candidate", "Mean", "Marginal risk", "Marginal price"], candidates),
        ]
    }
}

impl Tabled for OptimizeRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let rows = report.frontier.iter().map(|point| {
            let premium = Cell::figure(Money, point.premium, point.premium_error);
            vec![Cell::text(words::choice(point)), premium, Cell::figure(Money, point.objective, point.objective_error)]
        });
        vec![
            Part::Sentences(vec![format!("Best: {}", words::choice(&report.best))]),
            Part::table(&["Frontier", "Technical", &words::objective(self.measure)], rows),
        ]
    }
}

impl Tabled for RuinRequest {
    fn tables(&self, report: &Self::Report) -> Vec<Part> {
        let ruin = format!("Ruin {}", words::horizon(self.horizon));
        let figures = [
            (ruin.as_str(), Cell::figure(Chance, report.probability, report.probability_error)),
            ("Capital", Cell::figure(Money, report.capital, report.capital_error)),
            ("Income a year", Cell::figure(Money, report.income, report.income_error)),
            ("Net of the layers' cost", Cell::figure(Gain, report.net_income, report.net_income_error)),
            (
                "Adjustment coefficient",
                Cell::figure(Number, report.adjustment_coefficient, report.adjustment_coefficient_error),
            ),
        ];
        let figures = figures.into_iter().filter(|(_, cell)| !cell.is_empty());
        let formulas = words::approximations(report).into_iter();
        let mut parts = vec![
            Part::table(&["Figure", "Value"], figures.map(|(label, cell)| vec![Cell::text(label), cell])),
            Part::table(
                &["Formula, to compare", "Ruin"],
                formulas.map(|(name, value)| vec![Cell::text(name), Cell::figure(Chance, value, None)]),
            ),
        ];
        if let Some(swept) = &report.sweep {
            let is_share = matches!(self.sweep, Some(Sweep::QuotaShare { .. }));
            let (heading, unit) = if is_share { ("Retained", Percent) } else { ("Retention", Money) };
            let rows = swept.sweep.iter().map(|point| {
                let remarks = [
                    (point.value == swept.best, "least ruin"),
                    (Some(point.value) == swept.largest_meeting_target.flatten(), "largest that meets the target"),
                    (point.raises_ruin, "raises ruin"),
                ];
                let remarks: Vec<_> = remarks.into_iter().filter_map(|(holds, text)| holds.then_some(text)).collect();
                let probability = Cell::figure(Chance, point.probability, point.probability_error);
                vec![Cell::plain(unit, point.value), probability, Cell::text(remarks.join(", "))]
            });
            parts.push(Part::table(&[heading, &ruin, "Remark"], rows));
        }
        parts
    }
}
