//! What a layer's terms need to know of the claims, and the refusal when a portfolio does not know it.

use super::{Counting, Layer, LayerType, Per, Period, PremiumTerms};
use crate::loss::{Classes, Columns, Portfolio};
use crate::refusal::{At, Refusal, Result, Warning, require};

impl Layer {
    pub fn columns(&self) -> Columns {
        Columns {
            times: self.is_timed() || self.period != Period::YEAR,
            kinds: self.scopes().next().is_some() || self.surplus.is_some(),
            events: self.looks_at_events(),
        }
    }

    /// Each of its scopes, with its place in the layer.
    pub(super) fn scopes(&self) -> impl Iterator<Item = (String, &super::scope::Scope)> {
        let own = [("scope", &self.scope), ("exclusions", &self.exclusions)].into_iter();
        let own = own.filter_map(|(field, scope)| Some((field.to_owned(), &**scope.as_ref()?)));
        own.chain(self.sublimits.iter().enumerate().map(|(i, own)| (format!("sublimits/{i}/scope"), &own.scope)))
    }

    /// The first of its terms that needs more of a claim than its amount and its time.
    fn term_needing_details(&self) -> Option<String> {
        let others = [
            ("per", self.per == Per::Event),
            ("event_limit", self.event_limit.is_finite()),
            ("type", self.surplus.is_some()),
        ];
        let other = || others.iter().find(|term| term.1).map(|term| term.0.to_owned());
        self.scopes().next().map(|scope| scope.0).or_else(other)
    }

    /// Refuses terms that mean nothing on this portfolio.
    pub fn check_against(&self, portfolio: &Portfolio) -> Result<()> {
        if !portfolio.has_ground_up_losses() {
            return self.check_on_its_own_claims(portfolio);
        }
        if portfolio.tables().any(|table| table.kept_amounts_only)
            && let Some(field) = self.term_needing_details()
        {
            let detail = "This needs the events, labels or sums insured of the losses, and the table was stored without them. Upload it again.";
            return Err(Refusal::invalid(field, detail));
        }
        let untimed = "The table does not say when in the year its losses fell. Give each a `time`,";
        require!(!self.is_timed() || portfolio.is_timed(), "reinstatements/time_basis", "{untimed} or use `none`.");
        require!(self.period == Period::YEAR || portfolio.is_timed(), "period", "{untimed} or drop this.");
        self.scopes().try_for_each(|(field, scope)| scope.check_known(portfolio.classes()).at(field))?;
        require!(
            self.surplus.is_none() || self.knows_sums_insured(portfolio),
            "type",
            "A surplus needs the `sum_insured` of every loss. Send a table that has them, or a `risk_profile`."
        );
        Ok(())
    }

    fn knows_sums_insured(&self, portfolio: &Portfolio) -> bool {
        let sources = if let Portfolio::Model(model) = portfolio { &model.sources[..] } else { &[] };
        portfolio.tables().all(|table| table.has_sums_insured)
            && sources
                .iter()
                .all(|source| source.sum_insured.is_some() || !self.covers(source.kind_at(self.period.from)))
    }

    /// For a portfolio that describes the claims to this layer, and not the claims themselves.
    fn check_on_its_own_claims(&self, portfolio: &Portfolio) -> Result<()> {
        let why = "This portfolio describes claims to an excess of loss with a limit.";
        require!(self.kind == LayerType::ExcessOfLoss && self.limit.is_finite(), "limit", "{why} Send one.");
        let others =
            [("period", self.period != Period::YEAR), ("franchise", self.franchise > 0.0), ("term", self.has_term())];
        let other = || others.iter().find(|term| term.1).map(|term| term.0.to_owned());
        if let Some(field) = self.term_needing_details().or_else(other) {
            return Err(Refusal::invalid(
                field,
                format!("{why} This term needs the claims themselves: send a severity or a table."),
            ));
        }
        if let Portfolio::LayerMoments { .. } = portfolio {
            require!(
                self.reinstatements.counting == Counting::Claims,
                "reinstatements/counting",
                "`layer_moments` needs reinstatements with `counting: \"claims\"`."
            );
            require!(
                !self.has_aggregate_retention(),
                "aggregate_deductible",
                "An aggregate retention needs a severity, not two moments. Drop it."
            );
        }
        Ok(())
    }

    /// One year's claims need not have every value that a scope names, but a label that none has may be misspelt.
    pub fn doubt_of_labels(&self, number: usize, classes: &Classes) -> Option<Warning> {
        let (field, name) = self.scopes().find_map(|(field, scope)| Some((field, scope.unknown_label(classes)?)))?;
        let message = format!(
            "Layer {number} names the label `{name}` in `{field}`, and no claim has it, so none matches. Check its \
             spelling, or give the claims their `labels`."
        );
        Some(Warning::new("label_unknown", message))
    }

    /// Premium terms that are probably not what was meant. `number` is the layer's place in its list.
    pub fn doubts(&self, number: usize) -> Option<Warning> {
        match self.premium_terms {
            Some(PremiumTerms::ProfitCommission { expenses, .. }) if expenses < self.commission => Some(Warning::new(
                "expenses_below_commission",
                format!(
                    "Layer {number} allows less for `expenses` in its profit account than its `commission`, which they include."
                ),
            )),
            Some(PremiumTerms::SlidingScale { .. }) if self.commission > 0.0 => Some(Warning::new(
                "two_commissions",
                format!(
                    "Layer {number} hands back its `commission` on top of the sliding scale. Leave out a provisional one."
                ),
            )),
            _ => None,
        }
    }
}
