//! One question in each module: a request in, a report out.

mod book;
mod indifference;
mod optimize;
mod price;
mod rating;
mod reinstatements;
mod ruin;
mod settle;
mod solve;

pub use book::BookRequest;
pub use indifference::IndifferenceRequest;
pub use optimize::{Basis, Choice, Objective, OptimizeRequest};
pub use price::{PriceReport, PriceRequest, PricedLayer, Tail, Verdict};
pub use rating::{
    CalibrateReport, CalibrateRequest, ExperienceRequest, FitRequest, MatchRequest, RatedLayer, RatedYear,
};
pub use reinstatements::ReinstatementsRequest;
pub use ruin::{RuinReport, RuinRequest, Sweep};
pub use settle::SettleRequest;
pub use solve::{SolveRequest, Term};

use crate::budget::Budget;
use crate::loss::{Library, Portfolio, PortfolioSpec};
use crate::refusal::{At, Result, Warning};
use crate::request;
use serde::Serialize;
use serde::de::DeserializeOwned;
use std::time::{Duration, Instant};
use utoipa::ToSchema;

/// What a request may draw on.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub budget: &'a Budget,
    pub library: &'a Library,
}

impl Context<'_> {
    fn portfolio(&self, spec: &PortfolioSpec, warnings: &mut Vec<Warning>) -> Result<Portfolio> {
        spec.resolve(self.library, self.budget, warnings).at("portfolio")
    }
}

/// A request that can be answered.
pub trait Analysis: DeserializeOwned + ToSchema + 'static {
    type Report: Serialize + ToSchema;

    fn answer(&self, context: Context) -> Result<Self::Report>;
}

pub struct Answer {
    pub body: String,
    /// From the parsed request to the finished report.
    pub compute: Duration,
}

/// The request, its report, and the time from the one to the other.
pub fn report<A: Analysis>(json: &str, context: Context) -> Result<(A, A::Report, Duration)> {
    context.budget.spend(crate::work::JSON_BYTE * json.len() as f64)?;
    let request: A = request::parse(json)?;
    let start = Instant::now();
    let report = request.answer(context)?;
    Ok((request, report, start.elapsed()))
}

fn answer<A: Analysis>(json: &str, context: Context) -> Result<Answer> {
    let (_, report, compute) = report::<A>(json, context)?;
    Ok(Answer { body: serde_json::to_string(&report).unwrap_or_default(), compute })
}

/// Calls `$each!` with every computing route: its variant, name, request type and summary.
/// The server, the command line and the OpenAPI document all take their routes from here.
macro_rules! for_all_routes {
    ($each:ident) => {
        $each! {
            (Price, "price", PriceRequest, "Price layers: premiums, recoveries, tail measures and the verdict on a quote"),
            (Settle, "settle", SettleRequest, "Settle a year's claims: recoveries and reinstatement premiums"),
            (Reinstatements, "reinstatements", ReinstatementsRequest, "Find what each reinstatement should cost"),
            (Indifference, "indifference", IndifferenceRequest, "Find what layers are worth to the cedent"),
            (Optimize, "optimize", OptimizeRequest, "Find the layer that leaves the least VaR or CVaR"),
            (Solve, "solve", SolveRequest, "Find the attachment, limit, deductible or rate that meets a premium"),
            (Ruin, "ruin", RuinRequest, "Find the probability of ruin, or the capital for a target"),
            (Book, "book", BookRequest, "Share out a reinsurer's risk among its contracts, and price what a candidate adds"),
            (Fit, "fit", FitRequest, "Fit a frequency and a severity to the losses above a threshold"),
            (Experience, "experience", ExperienceRequest, "Rate layers on the cedent's own years, and blend that with a prior"),
            (Match, "match", MatchRequest, "Build the model that gives back expected losses or return periods"),
            (Calibrate, "calibrate", CalibrateRequest, "Find the loading that the market's quotes imply"),
        }
    };
}
pub(crate) use for_all_routes;

macro_rules! define_routes {
    ($(($variant:ident, $name:literal, $request:ident, $summary:literal),)+) => {
        /// A computing route.
        #[derive(Clone, Copy, Debug, PartialEq, serde::Deserialize, Serialize, ToSchema)]
        #[serde(rename_all = "snake_case")]
        pub enum Route {
            $($variant,)+
        }

        impl Route {
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)+ }
            }

            pub fn summary(self) -> &'static str {
                match self { $(Self::$variant => $summary,)+ }
            }

            /// A request that works.
            pub fn example(self) -> &'static str {
                match self { $(Self::$variant => include_str!(concat!("../../examples/", $name, ".json")),)+ }
            }

            pub fn answer(self, json: &str, context: Context) -> Result<Answer> {
                match self { $(Self::$variant => answer::<$request>(json, context),)+ }
            }
        }
    };
}
for_all_routes!(define_routes);

impl Route {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|route| route.name() == name)
    }
}
