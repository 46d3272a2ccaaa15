//! Why a request gets no answer, and what its caller should know about one that it does get.

use serde::{Deserialize, Serialize};
use std::fmt::{self, Display};
use utoipa::ToSchema;

pub type Result<T, E = Refusal> = std::result::Result<T, E>;

/// What kind of obstacle a refusal reports. Jobs store these names.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    Malformed,
    TooLarge,
    Invalid,
    /// The figure is infinite, or its equation has no root.
    NoSolution,
    /// The engine that was asked cannot do this, though another may.
    Unsupported,
    TooMuchWork,
    Busy,
    Stopped,
    /// The body did not arrive in time.
    Stalled,
    NotFound,
    /// The state of a record forbids the change.
    Conflict,
    /// The record has changed since the caller saw it.
    Stale,
    /// The caller has had its share for now.
    TooMany,
    /// The database is down.
    Unavailable,
    Internal,
}

/// One thing to mend in a request.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Fault {
    /// The field, as a JSON pointer (RFC 6901). Empty for the request as a whole.
    pub pointer: String,
    /// What is wrong with it, and how to mend it.
    pub detail: String,
}

/// One way to settle a doubt about a file: send it again with this option.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, ToSchema)]
#[schema(as = ReadingChoice)]
pub struct Choice {
    #[schema(example = "claim_rows")]
    pub option: String,
    /// It replaces the option's value, or joins those of `where`. A `?` stands for a number that only the user knows.
    #[schema(example = "add")]
    pub value: String,
    #[schema(example = "Add the rows of each claim")]
    pub meaning: String,
}

impl Choice {
    pub fn new(option: &str, value: impl Display, meaning: impl Into<String>) -> Self {
        Self { option: option.into(), value: value.to_string(), meaning: meaning.into() }
    }
}

/// A request that was not answered. Its text names each field at fault and the cure.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub(crate) cause: Cause,
    pub(crate) faults: Vec<Fault>,
    pub(crate) choices: Vec<Choice>,
}

// `cold` keeps the code for refusals out of the way of that for answers, which then takes less of the processor's cache.
impl Refusal {
    #[cold]
    pub(crate) fn new(cause: Cause, detail: impl Into<String>) -> Self {
        Self::of(cause, vec![Fault { pointer: String::new(), detail: detail.into() }])
    }

    pub(crate) fn of(cause: Cause, faults: Vec<Fault>) -> Self {
        Self { cause, faults, choices: Vec::new() }
    }

    pub(crate) fn offering(mut self, choices: impl IntoIterator<Item = Choice>) -> Self {
        self.choices.extend(choices);
        self
    }

    #[cold]
    pub(crate) fn invalid(field: impl Display, detail: impl Into<String>) -> Self {
        Self::new(Cause::Invalid, detail).at(field)
    }

    #[cold]
    pub(crate) fn no_solution(detail: impl Into<String>) -> Self {
        Self::new(Cause::NoSolution, detail)
    }

    #[cold]
    pub(crate) fn too_extreme() -> Self {
        Self::no_solution("These numbers are too extreme to be computed reliably. Check their units.")
    }

    pub(crate) fn with_cure(mut self, cure: &str) -> Self {
        self.faults.iter_mut().for_each(|fault| fault.detail = format!("{} {cure}", fault.detail));
        self
    }

    #[cold]
    pub(crate) fn unsupported(detail: impl Into<String>) -> Self {
        Self::new(Cause::Unsupported, detail)
    }

    /// A failure of the service's own, which is logged and not shown.
    pub(crate) fn internal(error: impl Display) -> Self {
        tracing::error!("{error}");
        Self::new(Cause::Internal, "The service failed on this request. The failure has been logged.")
    }

    /// For a part that was handed on under another name.
    pub(crate) fn moved(mut self, from: &str, to: &str) -> Self {
        self.faults.iter_mut().for_each(|fault| fault.pointer = fault.pointer.replacen(from, to, 1));
        self
    }

    /// Places the faults inside `field`, which may be a path such as `layers/0`.
    #[cold]
    pub(crate) fn at(mut self, field: impl Display) -> Self {
        // Running out of room or time is a matter of the whole request, not of the part in hand.
        let whole = matches!(self.cause, Cause::TooMuchWork | Cause::Busy | Cause::Stopped);
        for fault in self.faults.iter_mut().filter(|_| !whole) {
            fault.pointer = format!("/{field}{}", fault.pointer);
        }
        self
    }
}

impl Display for Refusal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (i, Fault { pointer, detail }) in self.faults.iter().enumerate() {
            let (gap, colon) = (if i > 0 { " " } else { "" }, if pointer.is_empty() { "" } else { ": " });
            write!(out, "{gap}{pointer}{colon}{detail}")?;
        }
        Ok(())
    }
}

impl std::error::Error for Refusal {}

/// Places a failed result's faults inside a field.
pub trait At {
    fn at(self, field: impl Display) -> Self;
    fn at_item(self, list: &str, index: usize) -> Self;
}

impl<T> At for Result<T> {
    #[inline]
    fn at(self, field: impl Display) -> Self {
        self.map_err(|refusal| refusal.at(field))
    }

    #[inline]
    fn at_item(self, list: &str, index: usize) -> Self {
        self.at(format_args!("{list}/{index}"))
    }
}

/// Refuses `field` unless the condition holds. The rest is the message, as for `format!`.
macro_rules! require {
    ($holds:expr, $field:expr, $($detail:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err($crate::refusal::Refusal::invalid($field, format!($($detail)+)).into());
        }
    };
}
pub(crate) use require;

/// Something to know before relying on an answer.
#[derive(Clone, Debug, Serialize, Deserialize, ToSchema)]
pub struct Warning {
    /// A stable name for programs to test.
    pub code: String,
    /// The same for people.
    pub message: String,
    /// For a doubt about a file, the options that would settle it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub choices: Vec<Choice>,
}

impl Warning {
    #[cold]
    pub fn new(code: &str, message: impl Into<String>) -> Self {
        Self { code: code.into(), message: message.into(), choices: Vec::new() }
    }

    pub fn offering(mut self, choices: impl IntoIterator<Item = Choice>) -> Self {
        self.choices.extend(choices);
        self
    }
}
