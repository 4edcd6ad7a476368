//! A point of a sweep, as data and as text.

/// The swept keys and their values at one point.
pub type Parameters = serde_json::Map<String, serde_json::Value>;

/// Such as `cache.capacity=1GB, placement=lcd`.
pub fn describe(parameters: &Parameters) -> String {
    parameters.iter().map(|(key, value)| format!("{key}={}", plain(value))).collect::<Vec<_>>().join(", ")
}

/// A swept value as it was written.
pub fn plain(value: &serde_json::Value) -> String {
    use serde_json::Value;
    match value {
        Value::String(text) => text.clone(),
        Value::Array(items) => format!("[{}]", items.iter().map(plain).collect::<Vec<_>>().join(", ")),
        Value::Object(entries) => {
            let pairs: Vec<_> = entries.iter().map(|(key, value)| format!("{key}: {}", plain(value))).collect();
            format!("{{{}}}", pairs.join(", "))
        }
        other => other.to_string(),
    }
}
