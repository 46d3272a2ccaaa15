//! Figures for people: rounded to the digits that their errors support.

/// What a figure counts, which sets how it is written and the most digits that are worth reading.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unit {
    Money,
    Percent,
    Number,
}

/// What stands for a figure that does not exist.
pub const NONE: &str = "–";

impl Unit {
    /// The value and its error, which is rounded up to two digits and covers the rounding of the value too.
    pub fn rounded(self, value: f64, error: f64) -> (String, Option<String>) {
        let size = value.abs().max(error);
        if !(value.is_finite() && error.is_finite()) {
            return (NONE.into(), None);
        }
        let is_extreme = size != 0.0 && !(1e-6..1e15).contains(&size);
        let (scale, sign) = if self == Self::Percent && !is_extreme { (100.0, "%") } else { (1.0, "") };
        let (value, error, size) = (value * scale, error * scale, size * scale);
        if size == 0.0 {
            return (format!("0{sign}"), None);
        }
        let finest = match self {
            Self::Money if !is_extreme => (magnitude(size) - 4).min(0),
            _ => magnitude(size) - 3,
        };
        let place = if error > 0.0 { finest.max(magnitude(error) - 1) } else { finest }.max(-300);
        let step = 10f64.powi(place);
        let steps = (value / step).round();
        // The slack keeps binary fractions, such as 0.07 / 0.01, from costing a whole step.
        let doubt = (error / step + (value / step - steps).abs() - 1e-9).ceil().max(f64::from(error > 0.0));
        let write = |steps: f64| match is_extreme {
            true if steps == 0.0 => "0".into(),
            true => format!("{:.*e}", magnitude(steps) as usize, steps * step),
            false => grouped(steps * step, (-place).max(0) as usize) + sign,
        };
        if doubt > 0.0 { (write(steps), Some(write(doubt))) } else { (self.plain(value / scale), None) }
    }

    pub fn with_error(self, value: f64, error: f64) -> String {
        match self.rounded(value, error) {
            (value, Some(error)) => format!("{value} ± {error}"),
            (value, None) => value,
        }
    }

    /// A term or a sum that has no error, in full.
    pub fn plain(self, value: f64) -> String {
        if self != Self::Money || !(1e-6..1e15).contains(&value.abs()) {
            return self.brief(value, 6);
        }
        let text = grouped(value, (5 - magnitude(value)).max(2) as usize);
        text.trim_end_matches('0').trim_end_matches('.').into()
    }

    /// As brokers write it (5m, 250k, 12.5%), to at most this many digits.
    pub fn brief(self, value: f64, digits: usize) -> String {
        let short = |value: f64| format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
        let value: f64 = short(value) + 0.0;
        match (self, value.abs()) {
            (_, size) if !size.is_finite() => NONE.into(),
            (_, size) if size != 0.0 && !(1e-6..1e15).contains(&size) => format!("{value:e}"),
            (Self::Percent, _) => format!("{}%", short(value * 100.0)),
            (Self::Money, 1e9..) => format!("{}bn", short(value / 1e9)),
            (Self::Money, 1e6..) => format!("{}m", short(value / 1e6)),
            (Self::Money, 1e3..) => format!("{}k", short(value / 1e3)),
            _ => value.to_string(),
        }
    }
}

fn magnitude(value: f64) -> i32 {
    value.abs().log10().floor() as i32
}

fn grouped(value: f64, decimals: usize) -> String {
    let mut text = format!("{:.decimals$}", value.abs());
    let whole = text.find('.').unwrap_or(text.len());
    (1..whole).rev().filter(|at| (whole - at).is_multiple_of(3)).for_each(|at| text.insert(at, ','));
    if value < 0.0 { format!("-{text}") } else { text }
}

#[cfg(test)]
mod tests {
    use super::Unit::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// Worked by the rule: two digits of error, as in JCGM 100:2008, 7.2.6, but always rounded up.
    #[test]
    fn a_figure_stops_where_its_error_starts() {
        assert_eq!(Money.with_error(1_507_092.55, 7.51), "1,507,093 ± 8");
        assert_eq!(Money.with_error(18_793_288.5, 739_633.7), "18,790,000 ± 750,000");
        assert_eq!(Money.with_error(-1.234_567, 0.012), "-1.235 ± 0.013");
        assert_eq!([15e6, 2.4].map(|exact| Money.with_error(exact, 0.0)), ["15,000,000", "2.4"]);
        assert_eq!(Percent.with_error(0.301_418_5, 1.5e-6), "30.14% ± 0.01%");
        assert_eq!(Percent.with_error(0.0, 3e-4), "0.000% ± 0.030%");
        assert_eq!(Percent.with_error(6.271e-15, 1.15e-17), "6.271e-15 ± 1.2e-17");
        assert_eq!(Number.with_error(f64::INFINITY, 0.0), "–");
    }

    #[test]
    fn money_is_brief_on_an_axis_and_whole_in_an_account() {
        assert_eq!([5e6, 25e4, 999_999.0, 1.5e9, 0.0].map(|x| Money.brief(x, 3)), ["5m", "250k", "1m", "1.5bn", "0"]);
        assert_eq!([1_234_567.891, 5e6, 0.125].map(|x| Money.plain(x)), ["1,234,567.89", "5,000,000", "0.125"]);
        assert_eq!(Percent.brief(0.07, 3), "7%");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]
        #[test]
        fn what_is_written_covers_what_was_computed(size in -20.0..20.0, relative in -9.0..1.0, unit in 0..3usize) {
            let (value, error) = (10f64.powf(size), 10f64.powf(size + relative));
            let read = |text: &str| {
                text.replace(',', "").replace('%', "e-2").parse::<f64>().unwrap()
            };
            let (shown, doubt) = [Money, Percent, Number][unit].rounded(value, error);
            prop_assert!((read(&shown) - value).abs() + error <= read(&doubt.unwrap()) * (1.0 + 1e-6));
        }
    }
}
