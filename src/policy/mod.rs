//! Decides which attribute values a service may see.
//!
//! Nothing is released unless a rule releases it, a denial wins over a release, and the order of
//! the rules changes nothing. Once a policy is loaded, it does no I/O, reads no clock and knows no
//! SAML messages.
//!
//! There is one evaluator, and it works in three-valued logic: a test of something that is not
//! known gives [`Truth::Unknown`]. It has three parts. `matching` evaluates conditions and value
//! tests, `clauses` finds the rules that release or deny a value, and `evaluation` adds the
//! findings and the requirements. Its callers differ only in how much they know:
//!
//! | Caller | What is known | What an unknown result means |
//! |---|---|---|
//! | [`Policy::decide`] | A live login | The value is not released |
//! | [`Policy::forecast`] | An audit record | `policy diff` says "unknown" |
//! | [`Policy::routes`] | Metadata alone | `policy reach` says that the value may be released |

mod admission;
mod agreement;
pub mod cases;
mod clauses;
mod comparison;
mod consequence;
mod decide;
mod derivation;
mod derived;
mod evaluation;
mod explain;
mod expression;
mod facts;
mod forecast;
mod index;
mod load;
mod login;
mod matching;
#[cfg(test)]
mod override_tests;
mod party_cache;
mod past;
mod reach;
mod releases;
mod restriction;
mod rules;
#[cfg(test)]
mod tests;
mod texts;
mod truth;
mod usage;
mod verdict;
mod view;
mod views;

pub use admission::Message;
pub use comparison::{Alteration, Comparison, Shift};
pub use derivation::{PAIRWISE_ID, PairwiseSecret};
pub use explain::NotSent;
pub use expression::{Condition, NewName};
pub use forecast::{DerivedForecast, Forecast};
pub use load::{KnownIdps, PolicyCache, Reader, ServiceReader, Stage};
pub use login::{Home, Login};
pub use past::{PastAttribute, PastLogin, PastValue};
pub use reach::{Logins, Route};

pub use restriction::{
    ABOUT_DESTINATION, CODES as FINDING_CODES, ENTRY_EXPIRED, IN_NAME_ID, equals_name_id, expiry,
};
pub use rules::Policy;
pub use truth::Truth;
pub use usage::Usage;
pub use verdict::{Action, AttributeVerdict, Cause, ValueVerdict, explain_terms};
