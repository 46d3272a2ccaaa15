//! What each piece of work costs, in the units that a [`Budget`](crate::budget::Budget) counts: about a nanosecond of
//! one core. The figures are rounded timings. They decide what is refused as too much, and how far an answer is refined.

// Reading and resolving a request.
/// A byte of JSON, checked and parsed.
pub const JSON_BYTE: f64 = 25.0;
/// The same where it is read twice, as in a batch of jobs or a comparison of quotes.
pub const JSON_BYTE_TWICE: f64 = 2.0 * JSON_BYTE;
/// A year, and a loss, of a table that is being laid out.
pub const TABLE_YEAR: f64 = 3.0;
pub const TABLE_LOSS: f64 = 100.0;
/// A curve or an atom that is copied into a mixture or a sampler.
pub const SEVERITY_PART: f64 = 40.0;

/// An uncertain event that is blended with others, and a panel of the blend beside its events.
pub const BLENDED_EVENT: f64 = 8e3;
pub const PANEL: f64 = 1e4;

// From a submission to a model.
/// A curve or an atom of a profile's band.
pub const BAND_PART: f64 = 300.0;
/// A loss that is sorted into a fit's sample, and a year in the fit of the counts.
pub const SORTED_LOSS: f64 = 300.0;
pub const COUNTED_YEAR: f64 = 2000.0;
/// A loss, and a point of truncation, in one likelihood.
pub const FITTED_LOSS: f64 = 30.0;
pub const FITTED_FLOOR: f64 = 150.0;
/// A draw of a fit, with its quantile of the count.
pub const FITTED_DRAW: f64 = 8000.0;
/// A layer under one draw, beside its engine's own work.
pub const RANGED_LAYER: f64 = 1000.0;
/// The roots for one layer of a matched tower.
pub const MATCHED_LAYER: f64 = 3e4;

// One claim's distribution.
/// An atom, in a pass over all of them.
pub const ATOM: f64 = 10.0;
/// A moment, in evaluations of each curve.
pub const EVALUATIONS_IN_MOMENT: f64 = 4.0;
/// An exponential moment, which is integrated, in the same.
pub const EVALUATIONS_IN_INTEGRAL: f64 = 400.0;
/// A quantile that has a formula.
pub const QUANTILE: f64 = 40.0;
/// A quantile that must be searched for, in evaluations of its curve.
pub const EVALUATIONS_IN_QUANTILE: f64 = 10.0;
/// One probability of a claim count.
pub const COUNT: f64 = 60.0;
/// The same, integrated over one spell of a season.
pub const COUNT_OVER_SPELL: f64 = 300.0;

// The grid.
/// A multiplication and an addition, in a vector loop.
pub const MULTIPLY: f64 = 0.2;
/// A step of a recursion, beside its products.
pub const RECURSION_STEP: f64 = 10.0;
/// Planning a Fourier transform, and each of its points with a function or two evaluated there.
pub const TRANSFORM: f64 = 1e4;
pub const TRANSFORM_POINT: f64 = 30.0;
/// A point of a total, with its share of the moments.
pub const GRID_POINT: f64 = 60.0;
/// A cell of a small claim, spread with Lagrange's weights.
pub const LAGRANGE_CELL: f64 = 100.0;

// Valuing a layer.
/// An outcome, in a premium that is a sum over them.
pub const OUTCOME: f64 = 40.0;
/// An outcome, in a premium that needs them ranked or is solved for by trial.
pub const OUTCOME_IN_SEARCH: f64 = 300.0;
/// A sampled year, in one valuation of all of them.
pub const VALUED_YEAR: f64 = 150.0;
/// A sampled year, in a selection for one level.
pub const RANKED_YEAR: f64 = 45.0;
/// A group of years, in the jackknife.
pub const GROUP: f64 = 500.0;
/// A year of a book, in the passes that hold one contract against it.
pub const BOOK_YEAR: f64 = 20.0;
/// One value of a distortion.
pub const DISTORTED: f64 = 60.0;
/// An exponential or a power.
pub const EXPONENTIAL: f64 = 25.0;

// Running a layer over years of claims.
/// A claim and a year, where only the year's total matters.
pub const ADDED_CLAIM: f64 = 0.3;
pub const ADDED_YEAR: f64 = 2.0;
/// A claim and a year, booked in order of time.
pub const BOOKED_CLAIM: f64 = 6.0;
pub const BOOKED_YEAR: f64 = 15.0;
/// A year that is kept for later.
pub const KEPT_YEAR: f64 = 10.0;
/// A loss of a table, held against a floor.
pub const SIFTED_LOSS: f64 = 1.0;
/// A claim under a layer in a settlement, with its place in the answer.
pub const SETTLED_CLAIM: f64 = 1000.0;

// Drawing years.
/// A claim's size from a table of quantiles, and the choice of its curve in a mixture.
pub const TABULATED_CLAIM: f64 = 1.9;
pub const CHOSEN_CURVE: f64 = 5.0;
/// A quantile of a blend of events.
pub const BLEND_QUANTILE: f64 = 400.0;
/// One draw of a beta variable.
pub const BETA_DRAW: f64 = 70.0;
/// A claim's time.
pub const DRAWN_TIME: f64 = 20.0;
/// A claim, a source and a table's year, where years are drawn one by one.
pub const DRAWN_CLAIM: f64 = 30.0;
pub const DRAWN_SOURCE: f64 = 20.0;
pub const DRAWN_TABLE_YEAR: f64 = 150.0;

// Ruin.
/// A claim on a path: its class, its rank and its time.
pub const PATH_CLAIM: f64 = 40.0;
/// A path's likelihood under one tilt.
pub const LIKELIHOOD: f64 = 8.0;
/// The ways to ruin, for each source.
pub const WAYS_TO_RUIN: f64 = 1e6;
/// A search along the cumulant, in exponential moments.
pub const MOMENTS_IN_SEARCH: f64 = 30.0;

// The best layer.
/// A candidate on a year's total, whose premium is a sum, and one whose premium is solved for by trial.
pub const CANDIDATE: f64 = 4e3;
pub const CANDIDATE_BY_TRIAL: f64 = 3e4;

/// The work of a pass over years of claims.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pass {
    pub per_claim: f64,
    /// For each year that has a claim.
    pub per_year: f64,
}

impl Pass {
    pub fn of_years(per_year: f64) -> Self {
        Self { per_claim: 0.0, per_year }
    }

    pub fn times(self, count: f64) -> Self {
        Self { per_claim: count * self.per_claim, per_year: count * self.per_year }
    }

    pub fn over(self, claims: f64, years: f64) -> f64 {
        self.per_claim * claims + self.per_year * years
    }
}

impl std::ops::Add for Pass {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { per_claim: self.per_claim + other.per_claim, per_year: self.per_year + other.per_year }
    }
}

/// The memory that results hold, in bytes.
pub mod bytes {
    /// A year that is kept as an outcome, with the copies that valuing it makes.
    pub const OUTCOME: f64 = 48.0;
    /// A byte of JSON, once it is parsed.
    pub const JSON_BYTE: f64 = 20.0;
    /// A number in a column.
    pub const NUMBER: f64 = 8.0;
    /// A point of a transform, with its buffers.
    pub const TRANSFORM_POINT: f64 = 250.0;
    /// A claim under a layer in a settlement's answer.
    pub const SETTLED_CLAIM: f64 = 150.0;
}
