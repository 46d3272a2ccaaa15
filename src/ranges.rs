//! Schemas for the numbers in a list, whose range no field attribute can state.

use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, Schema, Type};

macro_rules! range {
    ($name:ident, $description:literal, $($bound:ident = $value:literal),+) => {
        #[doc = $description]
        pub struct $name;

        impl utoipa::PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                ObjectBuilder::new().schema_type(Type::Number).description(Some($description))$(.$bound(Some($value)))+.into()
            }
        }

        impl utoipa::ToSchema for $name {}
    };
}

range!(Level, "A confidence level, such as 0.995.", minimum = 0.5, exclusive_maximum = 1);
range!(NonNegative, "Zero or more.", minimum = 0);
range!(Positive, "More than zero.", exclusive_minimum = 0);
range!(Fraction, "A fraction: 1 is 100%.", minimum = 0, maximum = 1);
range!(ParetoAlpha, "The slope of a Pareto on logarithmic scales.", minimum = 0, maximum = 1000000);
range!(ReinstatementRate, "A fraction of the initial premium: 1 is 100%.", minimum = 0, maximum = 10);

/// A pair `[x, y]`.
#[derive(utoipa::ToSchema)]
#[allow(dead_code, reason = "only its schema is used")]
#[schema(value_type = Vec<NonNegative>)]
pub struct Point(Vec<f64>);
