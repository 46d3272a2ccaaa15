//! Values that are stored as text.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// A column of JSON text, read with `#[sqlx(try_from = "String")]`.
#[derive(Serialize)]
#[serde(transparent)]
pub struct Json<T>(pub T);

impl<T: DeserializeOwned> TryFrom<String> for Json<T> {
    type Error = serde_json::Error;

    fn try_from(text: String) -> serde_json::Result<Self> {
        serde_json::from_str(&text).map(Self)
    }
}

/// Defines an enum whose variants are the same words in the API and in the database.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $word:tt),+ }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, serde::Deserialize, PartialEq, serde::Serialize, utoipa::ToSchema)]
        pub enum $name {
            $(#[serde(rename = $word)] $variant,)+
        }

        impl $name {
            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word,)+ }
            }
        }

        impl TryFrom<String> for $name {
            type Error = serde_json::Error;

            fn try_from(word: String) -> serde_json::Result<Self> {
                serde_json::from_value(word.into())
            }
        }
    };
}
pub(super) use words;
