//! A risk profile: bands of like risks, each a Poisson source of claims.

use super::exposure::Cover;
use super::{ExposureCurve, Frequency, Season, Source};
use crate::budget::Budget;
use crate::refusal::{At, Refusal, Result, Warning, require};
use crate::work;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// As for a collective model.
const MOST_CLAIMS: f64 = 1e9;
/// So many bands without premium are named.
const MOST_NAMED: usize = 10;

/// Risks of about one size. Send `sum_insured`, `limit` or both.
#[derive(Clone, Debug, Default, Deserialize, Serialize, ToSchema)]
#[schema(as = ProfileBand)]
pub struct Band {
    /// This is the insurer's premium for a year, for all risks of the band and at its share.
    #[schema(minimum = 0)]
    pub premium: f64,
    /// This is the value of one risk, at 100%. By default it is the deductible plus the limit.
    #[schema(exclusive_minimum = 0)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sum_insured: Option<f64>,
    /// This is the most that one policy pays above its deductible, at 100%.
    #[schema(exclusive_minimum = 0)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub limit: Option<f64>,
    /// This is what the policyholder keeps of each claim.
    #[schema(minimum = 0)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deductible: Option<f64>,
    /// This is the insurer's fraction of each policy: 0.4 is 40%.
    #[schema(exclusive_minimum = 0, maximum = 1)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub share: Option<f64>,
    /// This is a fraction: 0.6 is 60%. It replaces the profile's.
    #[schema(exclusive_minimum = 0, maximum = 5)]
    #[serde(skip_serializing_if = "Option::is_none")]
    pub loss_ratio: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub curve: Option<ExposureCurve>,
}

/// The bands, and what holds for those that do not say.
pub struct Profile<'a> {
    pub bands: &'a [Band],
    pub loss_ratio: Option<f64>,
    pub curve: Option<&'a ExposureCurve>,
}

impl Profile<'_> {
    pub fn sources(&self, budget: &Budget, warnings: &mut Vec<Warning>) -> Result<Vec<Source>> {
        let idle: Vec<usize> = (0..self.bands.len()).filter(|i| self.bands[*i].premium == 0.0).collect();
        require!(idle.len() < self.bands.len(), "bands/0/premium", "No band has a premium. Send each band's own.");
        if !idle.is_empty() {
            let named: Vec<_> = idle.iter().take(MOST_NAMED).map(|i| format!("/bands/{i}")).collect();
            let more = if idle.len() > MOST_NAMED { " and more" } else { "" };
            let message = format!(
                "A band without premium adds no claims, however large its risks. Check {}{more}.",
                named.join(", ")
            );
            warnings.push(Warning::new("band_without_premium", message));
        }
        (0..self.bands.len()).map(|i| self.source(i, budget)).collect()
    }

    /// As many claims as give the band's expected loss, which is its premium times its loss ratio.
    fn source(&self, index: usize, budget: &Budget) -> Result<Source> {
        let band = &self.bands[index];
        let fault = |field: &str, detail: &str| Refusal::invalid(format_args!("bands/{index}/{field}"), detail);
        let missing = |field| fault(field, &format!("Send a `{field}`, for this band or for the whole profile."));
        let loss_ratio = band.loss_ratio.or(self.loss_ratio).ok_or_else(|| missing("loss_ratio"))?;
        let curve = band.curve.as_ref().or(self.curve).ok_or_else(|| missing("curve"))?;
        let (cover, share) = (band.cover().at_item("bands", index)?, band.share.unwrap_or(1.0));
        let place = if band.curve.is_some() { format!("bands/{index}/curve") } else { "curve".into() };
        let ground_up = curve.severity(cover).at(place)?;
        budget.spend(work::BAND_PART * ground_up.size() as f64)?;
        budget.hold((size_of_val(&ground_up.atoms[..]) + size_of_val(&ground_up.curves[..])) as f64)?;
        if cover.top > curve.last_limit() {
            let (top, last) = (cover.top, curve.last_limit());
            let detail = format!("This band's claims reach {top}, and the factors end at {last}. Add a point to them.");
            return Err(fault(if band.limit.is_some() { "limit" } else { "sum_insured" }, &detail));
        }
        let paid = ground_up.insured(cover.deductible, cover.top - cover.deductible, share);
        if paid.size() == 0 {
            return Err(fault("deductible", "On this curve no claim exceeds the deductible. Check both."));
        }
        let mean = band.premium * loss_ratio / paid.mean();
        if !(0.0..=MOST_CLAIMS).contains(&mean) {
            return Err(fault("premium", "This makes over a billion claims a year. Send all amounts in one unit."));
        }
        let source = Source::new(Frequency::Poisson { mean }, paid, Season::default());
        Ok(Source { sum_insured: Some(share * cover.sum_insured), ..source })
    }
}

impl Band {
    fn cover(&self) -> Result<Cover> {
        let deductible = self.deductible.unwrap_or(0.0);
        let policy_top = self.limit.map(|limit| deductible + limit);
        let Some(sum_insured) = self.sum_insured.or(policy_top) else {
            return Err(Refusal::invalid("sum_insured", "Send the band's `sum_insured`, its `limit` or both."));
        };
        require!(deductible < sum_insured, "deductible", "Must be below the sum insured, {sum_insured}.");
        Ok(Cover { sum_insured, deductible, top: policy_top.map_or(sum_insured, |top| top.min(sum_insured)) })
    }
}
