//! What happens to each value, and why. The field names are those of the JSON output.

use serde::Serialize;
use smol_str::SmolStr;

use super::explain::NearMiss;
use crate::spec::{Checked, Finding};

#[derive(Debug, Clone, Serialize)]
pub struct AttributeVerdict {
    pub name: String,
    pub short_name: Option<SmolStr>,
    /// About something absent.
    pub findings: Vec<Finding>,
    pub values: Vec<ValueVerdict>,
    /// Whether the attribute passes if it came with no values.
    #[serde(skip)]
    pub passes_empty: bool,
}

#[derive(Debug, Clone, Default, Serialize)]
pub struct ValueVerdict {
    /// `None` for nil and for structured values.
    pub value: Option<String>,
    /// `None` where no policy was applied.
    pub action: Option<Action>,
    pub cause: Option<Cause>,
    pub delivered: bool,
    pub rule: Option<SmolStr>,
    /// The override that chose what a finding does.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub r#override: Option<SmolStr>,
    pub findings: Vec<Finding>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub near_misses: Vec<NearMiss>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Action {
    Release,
    /// Released, with findings.
    Flag,
    Drop,
}

/// What settled the action.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Cause {
    /// `rule` releases the value.
    Released,
    NoRule,
    /// `rule` denies the value.
    Denied,
    /// `rule` releases the value, but a finding stops it.
    Finding,
}

impl AttributeVerdict {
    /// The findings alone, before any policy.
    pub fn undecided(checked: &Checked<'_>) -> Self {
        let values = checked.values.iter().map(|value| ValueVerdict {
            value: value.value.text().map(str::to_owned),
            findings: value.findings.clone(),
            ..ValueVerdict::default()
        });
        Self {
            name: checked.attribute.name.clone(),
            short_name: checked.id.short_name().cloned(),
            findings: checked.findings.clone(),
            values: values.collect(),
            passes_empty: false,
        }
    }

    pub fn label(&self) -> &str {
        self.short_name.as_deref().unwrap_or(&self.name)
    }

    pub fn all_findings(&self) -> impl Iterator<Item = &Finding> {
        self.findings.iter().chain(self.values.iter().flat_map(|value| &value.findings))
    }
}

impl ValueVerdict {
    pub fn passes(&self) -> bool {
        matches!(self.action, Some(Action::Release | Action::Flag))
    }

    /// The cause in words. The findings give the rest.
    pub fn explanation(&self) -> String {
        let rule = self.rule.as_deref().unwrap_or_default();
        let overridden = self
            .r#override
            .as_ref()
            .map(|id| format!(", under the override \"{id}\""))
            .unwrap_or_default();
        let cause = match self.cause {
            Some(Cause::Released) => format!("rule \"{rule}\" releases it"),
            Some(Cause::NoRule) => "no rule releases it".to_owned(),
            Some(Cause::Denied) => format!("rule \"{rule}\" denies it"),
            Some(Cause::Finding) => {
                format!("rule \"{rule}\" would release it, but for this finding")
            }
            None => String::new(),
        };
        cause + &overridden
    }
}
