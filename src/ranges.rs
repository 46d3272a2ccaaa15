//! Schemas that no attribute can state: the range of the numbers in a list, and variants that two enums share.

use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, OneOfBuilder, Schema, Type};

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

/// The variants of a tagged enum's schema whose `type` passes the test, for another enum that shares them.
pub fn variants_of<T: utoipa::PartialSchema>(is_wanted: impl Fn(&str) -> bool) -> Vec<RefOr<Schema>> {
    let RefOr::T(Schema::OneOf(choices)) = T::schema() else { return Vec::new() };
    let tag = |variant: &RefOr<Schema>| {
        serde_json::to_value(variant).unwrap_or_default()["properties"]["type"]["enum"][0].take()
    };
    choices.items.into_iter().filter(|variant| tag(variant).as_str().is_some_and(&is_wanted)).collect()
}

/// The schema of a tagged enum with these variants.
pub fn one_of(variants: Vec<RefOr<Schema>>, description: &str) -> RefOr<Schema> {
    variants.into_iter().fold(OneOfBuilder::new().description(Some(description)), OneOfBuilder::item).into()
}
