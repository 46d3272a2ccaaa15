//! Seeded random portfolios and contracts, with claims of about 100.

use rand::{RngExt, SeedableRng};
use serde_json::{Value, json};

pub struct Random(rand_xoshiro::Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(SeedableRng::seed_from_u64(seed))
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0.random_range(low..high)
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u32) as usize
    }

    pub fn pick<T: Clone>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())].clone()
    }

    /// Round half of the time, and otherwise on no grid.
    pub fn amount(&mut self, low: f64, high: f64) -> f64 {
        let amount = self.between(low, high);
        self.pick(&[(amount / 25.0).ceil() * 25.0, amount])
    }

    pub fn frequency(&mut self) -> Value {
        let mean = self.between(-1.5, 2.3).exp();
        match self.below(6) {
            0 => json!({"type": "negative_binomial", "mean": mean, "variance": mean * self.between(1.1, 3.0)}),
            1 => json!({"type": "binomial", "trials": 12, "probability": mean / 12.0}),
            2 => json!({"type": "fixed", "count": mean.ceil()}),
            _ => json!({"type": "poisson", "mean": mean}),
        }
    }

    pub fn severity(&mut self) -> Value {
        let scale = self.between(60.0, 160.0);
        let mut severity = match self.below(11) {
            0 => json!({"type": "pareto", "threshold": self.amount(30.0, 120.0), "alpha": self.between(0.8, 3.0)}),
            1 => json!({"type": "lomax", "scale": 2.0 * scale, "alpha": self.between(1.2, 5.0)}),
            2 => {
                json!({"type": "generalized_pareto", "threshold": 20, "scale": scale, "shape": self.between(-0.2, 0.7)})
            }
            3 => json!({"type": "lognormal", "mean": scale, "cv": self.between(0.5, 4.0)}),
            4 => json!({"type": "gamma", "shape": self.between(0.4, 3.0), "scale": scale}),
            5 => json!({"type": "weibull", "shape": self.between(0.5, 2.0), "scale": scale}),
            6 => json!({"type": "exponential", "mean": scale}),
            7 => {
                json!({"type": "burr", "alpha": self.between(1.0, 3.0), "gamma": self.between(1.0, 2.5), "scale": scale})
            }
            8 => json!({"type": "constant", "value": self.amount(160.0, 300.0)}),
            9 => {
                let values: Vec<f64> = (0..6).map(|i| self.amount(1.0, 60.0) + 60.0 * f64::from(i)).collect();
                json!({"type": "empirical", "values": values})
            }
            _ => json!({"type": "mixture", "components": [
                {"weight": 1, "severity": self.severity()},
                {"weight": 2, "severity": self.severity()},
            ]}),
        };
        if self.below(5) == 0 {
            severity["cap"] = self.amount(180.0, 600.0).into();
        }
        severity
    }

    pub fn collective(&mut self) -> Value {
        json!({"type": "collective", "frequency": self.frequency(), "severity": self.severity()})
    }

    pub fn portfolio(&mut self) -> Value {
        let event = |random: &mut Self| {
            let (rate, mean) = (random.between(0.05, 0.6), random.between(40.0, 300.0));
            let (sd, exposure) = (mean * random.between(0.0, 0.8), mean * random.between(2.5, 9.0));
            json!({"rate": rate, "mean": mean, "sd": sd, "exposure": exposure})
        };
        match self.below(8) {
            0 => json!({"type": "combined", "parts": [self.collective(), self.collective()]}),
            1 => json!({"type": "event_losses", "events": (0..5).map(|_| event(self)).collect::<Vec<_>>()}),
            _ => self.collective(),
        }
    }

    /// Up to five Pareto claims a year, with times.
    pub fn table(&mut self, years: u32) -> Value {
        let mut losses = Vec::new();
        for year in 0..years {
            for _ in 0..self.below(6) {
                let (loss, time) = (40.0 * self.between(0.0, 1.0).powf(-0.6), self.between(0.0, 1.0));
                losses.push(json!({"year": year, "loss": loss, "time": time}));
            }
        }
        json!({"type": "year_losses", "years": years, "losses": losses})
    }

    pub fn layer(&mut self) -> Value {
        let limit = self.amount(40.0, 250.0);
        let mut layer = json!({"limit": limit, "attachment": self.amount(0.0, 130.0)});
        match self.below(5) {
            0 => layer["aggregate_limit"] = self.amount(limit, 4.0 * limit).into(),
            1 => layer["reinstatements"] = json!({"count": "unlimited", "rate": self.between(0.0, 1.0)}),
            2 => layer["reinstatements"] = json!({"count": 2, "rates": [self.between(0.0, 1.5), 0.5]}),
            _ => layer["reinstatements"] = json!({"count": self.below(4), "rate": 1}),
        }
        match self.below(6) {
            0 | 1 => layer["aggregate_deductible"] = self.amount(0.0, 0.6 * limit).into(),
            2 => layer["corridor"] = json!({"attachment": self.amount(4.0, limit), "limit": self.amount(1.0, limit)}),
            _ => {}
        }
        if self.below(4) == 0 {
            layer["share"] = self.between(0.1, 1.0).into();
        }
        layer
    }

    /// Wind in its season, and fire all the year.
    pub fn perils(&mut self) -> Value {
        let (mut wind, mut fire) = (self.collective(), self.collective());
        (wind["labels"], fire["labels"]) = (json!({"peril": "wind"}), json!({"peril": "fire"}));
        if self.below(2) == 0 {
            wind["seasonality"] = json!([1, 3, 2]);
        }
        json!({"type": "combined", "parts": [wind, fire]})
    }

    /// A table whose claims have perils and sums insured, and share events.
    pub fn labelled_table(&mut self, years: u32) -> Value {
        let mut table = self.table(years);
        for loss in table["losses"].as_array_mut().unwrap() {
            (loss["event"], loss["sum_insured"]) = (self.below(3).into(), self.amount(100.0, 1500.0).into());
            loss["labels"] = json!({"peril": self.pick(&["wind", "fire"])});
        }
        table
    }

    /// A layer with some of the terms of a real slip, for a portfolio with those perils.
    pub fn slip(&mut self) -> Value {
        let (mut layer, wind) = (self.layer(), json!({"peril": ["wind"]}));
        let limit = layer["limit"].as_f64().unwrap();
        for _ in 0..2 {
            match self.below(11) {
                0 => layer["period"] = json!({"from": self.between(0.0, 0.4), "to": self.between(0.6, 1.0)}),
                1 => layer["scope"] = wind.clone(),
                2 => layer["exclusions"] = json!({"peril": ["fire"]}),
                3 => layer["per"] = "event".into(),
                4 => layer["franchise"] = self.amount(130.0, 155.0).min(155.0).into(),
                5 => layer["event_limit"] = self.amount(0.5 * limit, 2.0 * limit).into(),
                6 => layer["sublimits"] = json!([{"scope": wind, "limit": 0.6 * limit}]),
                7 => layer["sublimits"] = json!([{"scope": wind, "aggregate_limit": 0.8 * limit}]),
                8 => layer["corridor"] = json!({"attachment": 0.3 * limit, "limit": 0.5 * limit, "share": 0.6}),
                9 => {
                    layer["term"] = json!({"years": 2 + self.below(2), "limit": self.pick(&[None, Some(1.5 * limit)])})
                }
                _ => layer["brokerage"] = json!({"initial": 0.1, "reinstatement": 0.05}),
            }
        }
        layer
    }

    pub fn distortion(&mut self) -> Value {
        match self.below(5) {
            0 => json!({"type": "proportional_hazard", "rho": self.between(1.0, 1.7)}),
            1 => json!({"type": "wang", "lambda": self.between(0.0, 0.6)}),
            2 => json!({"type": "dual_power", "exponent": self.between(1.0, 3.0)}),
            3 => json!({"type": "cvar", "level": self.between(0.5, 0.9)}),
            _ => json!({"type": "piecewise_linear", "points": [[0.1, self.between(0.1, 0.3)]]}),
        }
    }

    pub fn principle(&mut self) -> Value {
        match self.below(11) {
            0 => json!({"type": "pure"}),
            1 => json!({"type": "expected_value", "loading": self.between(0.0, 0.5)}),
            2 => json!({"type": "standard_deviation", "loading": self.between(0.0, 0.3)}),
            3 => json!({"type": "variance", "loading": self.between(0.0, 5e-4)}),
            4 => json!({"type": "exponential", "risk_aversion": self.between(1e-4, 1e-3)}),
            5 => json!({"type": "esscher", "tilt": self.between(0.0, 1e-3)}),
            6 => json!({"type": "cost_of_capital", "rate": self.between(0.02, 0.1), "level": 0.99}),
            7 => json!({"type": "distortion", "loss": self.distortion(), "premium": self.distortion()}),
            _ => json!({"type": "distortion", "loss": self.distortion()}),
        }
    }

    pub fn contract(&mut self) -> Value {
        json!({"portfolio": self.portfolio(), "layers": [self.layer()], "principle": self.principle()})
    }
}
