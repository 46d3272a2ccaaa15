//! From a cedent's submission to a model, and what that model leaves uncertain.

mod calibrate;
mod caveats;
mod experience;
mod fit;
mod history;
mod matching;
mod range;

pub use calibrate::{CalibrateReport, CalibrateRequest};
pub use caveats::{Reliance, warn_of_data};
pub use experience::{ExperienceRequest, RatedLayer, RatedYear};
pub use fit::FitRequest;
pub use matching::MatchRequest;
pub use range::{PremiumRange, Ranging};
