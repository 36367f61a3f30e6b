//! Writes YAML as a person would: on one line where that fits, and with quotes only where needed.

const WIDTH: usize = 100;

#[derive(Debug, Clone, PartialEq)]
pub enum Yaml {
    Text(String),
    /// A number, a boolean or a keyword of our own, which needs no quotes.
    Bare(String),
    List(Vec<Self>),
    Map(Vec<(&'static str, Self)>),
}

impl Yaml {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    pub fn bare(value: impl ToString) -> Self {
        Self::Bare(value.to_string())
    }

    pub fn texts(texts: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self::List(texts.into_iter().map(Self::text).collect())
    }

    /// A list of one as its item.
    pub fn compact(self) -> Self {
        match self {
            Self::List(items) => {
                <[Self; 1]>::try_from(items).map_or_else(Self::List, |[only]| only)
            }
            other => other,
        }
    }

    pub fn on_one_line(&self) -> String {
        match self {
            Self::Text(text) => quoted(text),
            Self::Bare(text) => text.clone(),
            Self::List(items) => {
                format!("[{}]", Vec::from_iter(items.iter().map(Self::on_one_line)).join(", "))
            }
            Self::Map(pairs) => {
                let pairs =
                    pairs.iter().map(|(key, value)| format!("{key}: {}", value.on_one_line()));
                format!("{{ {} }}", Vec::from_iter(pairs).join(", "))
            }
        }
    }

    /// The lines of a list or map in block style, each behind `indent` spaces.
    pub fn block(&self, indent: usize) -> String {
        let margin = " ".repeat(indent);
        let fitting = |start: &str, value: &Self| {
            let line = format!("{margin}{start} {}\n", value.on_one_line());
            (line.chars().count() <= WIDTH || matches!(value, Self::Text(_) | Self::Bare(_)))
                .then_some(line)
        };
        match self {
            Self::Text(_) | Self::Bare(_) => format!("{margin}{}\n", self.on_one_line()),
            Self::List(items) => (items.iter())
                .map(|item| fitting("-", item).unwrap_or_else(|| item.as_item(indent)))
                .collect(),
            Self::Map(pairs) => (pairs.iter())
                .map(|(key, value)| {
                    fitting(&format!("{key}:"), value)
                        .unwrap_or_else(|| format!("{margin}{key}:\n{}", value.block(indent + 2)))
                })
                .collect(),
        }
    }

    /// In block style, behind a dash.
    pub fn as_item(&self, indent: usize) -> String {
        format!("{}- {}", " ".repeat(indent), self.block(indent + 2).trim_start())
    }
}

/// Also quotes what another YAML reader would take for a number or a boolean.
fn quoted(text: &str) -> String {
    const KEYWORDS: &[&str] = &["true", "false", "null", "yes", "no", "on", "off", "y", "n"];
    let is_plain = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "-_.@".contains(c))
        && !KEYWORDS.iter().any(|keyword| keyword.eq_ignore_ascii_case(text));
    if is_plain {
        return text.to_owned();
    }
    let needs_escape =
        |c: char| c.is_control() || matches!(c, '\u{2028}' | '\u{2029}' | '\u{feff}');
    if text.contains(['\\', '"']) && !text.contains(needs_escape) {
        return format!("'{}'", text.replace('\'', "''"));
    }
    let escaped = text.chars().map(|c| match c {
        '\\' | '"' => format!("\\{c}"),
        _ if needs_escape(c) => format!("\\u{:04x}", u32::from(c)),
        _ => c.to_string(),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
