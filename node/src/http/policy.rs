//! Reads a response of the user's own server by the rules for shared caches (RFC 9111 and RFC 5861).

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use cachetree_core::http::{HttpHead, HttpRequest, document_key};
use cachetree_core::{Head, Key, Time};
use cachetree_scenario::units::Interval;
use http::header::{
    AGE, AUTHORIZATION, CACHE_CONTROL, CONTENT_LENGTH, CONTENT_LOCATION, DATE, ETAG, EXPIRES, IF_MODIFIED_SINCE,
    IF_NONE_MATCH, LAST_MODIFIED, LOCATION, PRAGMA, SET_COOKIE, VARY,
};
use http::{HeaderMap, HeaderValue, StatusCode};
use http_cache_semantics::{CacheOptions, CachePolicy};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::conditions::validators;
use super::fields::{self, directive};

/// A request to the server, and its response.
pub(super) struct Answer<'a> {
    pub(super) request: &'a HttpRequest,
    pub(super) is_cacheable: bool,
    /// The version and head of the copy that was to be revalidated.
    pub(super) held: Option<(u64, &'a HttpHead)>,
    pub(super) status: StatusCode,
    pub(super) headers: HeaderMap,
    pub(super) size: Option<u64>,
    pub(super) asked: Time,
    pub(super) received: Time,
}

/// Makes a request conditional on the validators of `held`.
pub(super) fn add_conditions(headers: &mut HeaderMap, held: &HttpHead) {
    let stored = fields::unpack(&held.fields);
    for (validator, condition) in [(ETAG, IF_NONE_MATCH), (LAST_MODIFIED, IF_MODIFIED_SINCE)] {
        headers.extend(stored.get(validator).map(|value| (condition, value.clone())));
    }
}

impl Answer<'_> {
    /// `base` is the server's URL, to which targets are appended.
    pub(super) fn into_head(mut self, base: &str) -> Head {
        let has_own_date = self.headers.contains_key(DATE);
        if !has_own_date {
            self.headers.extend(httpdate::fmt_http_date(SystemTime::now()).try_into().ok().map(|date| (DATE, date)));
        }
        let confirmed = self.held.filter(|_| self.status == StatusCode::NOT_MODIFIED);
        if let Some((_, held)) = confirmed {
            // The fields of a 304 replace the stored ones (RFC 9111, section 3.2).
            let updates = std::mem::replace(&mut self.headers, fields::unpack(&held.fields));
            self.headers.extend(updates);
            (self.status, self.size) = (StatusCode::from_u16(held.status).unwrap_or(StatusCode::OK), None);
        }
        let vary: Vec<_> = fields::list(&self.headers, &VARY).map(str::to_ascii_lowercase).collect();
        let variant = self.request.variant(&vary);
        let lifetime = self.lifetime().filter(|_| self.is_cacheable && !vary.iter().any(|name| name == "*"));
        let given_age = self.headers.get(AGE).and_then(|age| fields::seconds(age.to_str().ok()?));
        let age = given_age.unwrap_or_default() + (self.received - self.asked);
        let until = |life: Interval| Time(self.received.0.saturating_add(life.0).saturating_sub(age.0));
        let must_revalidate =
            ["must-revalidate", "proxy-revalidate", "no-cache"].map(|it| directive(&self.headers, it));
        let stale_until = |name| {
            let grace =
                directive(&self.headers, name).and_then(fields::seconds).filter(|_| must_revalidate == [None; 3]);
            lifetime.zip(grace).map_or(Time::START, |(lifetime, grace)| until(lifetime + grace))
        };
        let keeps_length = self.request.method == "HEAD";
        let http = HttpHead {
            status: self.status.as_u16(),
            fields: fields::pack(&self.headers, if keeps_length { &["age"] } else { &["age", "content-length"] }),
            personal_fields: Default::default(),
            validators: validators(&self.headers, has_own_date),
            document: self.request.document,
            vary,
            variant,
            received: self.received,
            age_when_received: age,
            stale_while_revalidate: stale_until("stale-while-revalidate"),
            stale_if_error: stale_until("stale-if-error"),
            has_validator: self.headers.contains_key(ETAG) || self.headers.contains_key(LAST_MODIFIED),
            invalidates: self.invalidated(base),
        };
        let version = confirmed.map_or_else(|| self.version(variant), |(version, _)| version);
        let mut head = Head::new(version, self.size, lifetime.map_or(Time::START, until), Some(Arc::new(http)));
        (head.is_storable, head.is_unchanged) = (lifetime.is_some(), confirmed.is_some());
        head
    }

    /// How long the response is fresh, or `None` if a shared cache may not store it.
    fn lifetime(&self) -> Option<Interval> {
        // One client's cookie must not reach another, unless the server says that the response is public.
        if self.headers.contains_key(SET_COOKIE) && directive(&self.headers, "public").is_none() {
            return None;
        }
        let mut request = http::Request::new(());
        if self.request.fields.iter().any(|(name, _)| name == b"authorization") {
            request.headers_mut().insert(AUTHORIZATION, HeaderValue::from_static("given"));
        }
        let mut response = http::Response::new(());
        *response.status_mut() = self.status;
        let headers = response.headers_mut();
        for name in [DATE, EXPIRES, LAST_MODIFIED, PRAGMA] {
            headers.extend(self.headers.get(&name).map(|value| (name, value.clone())));
        }
        // The crate knows directives in lower case only, and takes `proxy-revalidate` to mean "never fresh".
        let directives = fields::list(&self.headers, &CACHE_CONTROL).map(str::to_ascii_lowercase);
        for directive in directives.filter(|directive| directive != "proxy-revalidate") {
            headers.append(CACHE_CONTROL, directive.replace(|c: char| !c.is_ascii(), "").try_into().ok()?);
        }
        // By default it would keep an `immutable` response for a day, even past its `Expires` (against RFC 8246).
        let options = CacheOptions { immutable_min_time_to_live: Duration::ZERO, ..CacheOptions::default() };
        let now = SystemTime::now();
        let policy = CachePolicy::new_options(&request, &response, now, options);
        policy.is_storable().then(|| policy.time_to_live(now).into())
    }

    /// Equal for two responses only if their validators say that their bodies are.
    fn version(&self, variant: Key) -> u64 {
        let unique = xxh3_64_with_seed(&self.received.0.to_le_bytes(), variant);
        let Some(validator) = self.headers.get(ETAG).or(self.headers.get(LAST_MODIFIED)) else { return unique };
        let length = self.headers.get(CONTENT_LENGTH).map_or(&[][..], HeaderValue::as_bytes);
        let parts = [validator.as_bytes(), length, self.status.as_str().as_bytes()];
        let version = parts.into_iter().fold(variant, |hash, part| xxh3_64_with_seed(part, hash));
        // Asked whether the held copy is still good, the server sent a body: so it is not, whatever the validator says.
        if self.held.is_some_and(|(held, _)| held == version) { unique } else { version }
    }

    /// RFC 9111, section 4.4.
    fn invalidated(&self, base: &str) -> Vec<Key> {
        if self.request.is_safe() || !(self.status.is_success() || self.status.is_redirection()) {
            return Vec::new();
        }
        let prefix = base.match_indices('/').nth(2).map_or("", |(start, _)| &base[start..]);
        let target = |name| {
            let location = self.headers.get(name)?.to_str().ok()?;
            location.strip_prefix(base).or(location.strip_prefix(prefix)).filter(|target| target.starts_with('/'))
        };
        let others = [LOCATION, CONTENT_LOCATION].into_iter().filter_map(target).map(document_key);
        others.chain([self.request.document]).collect()
    }
}
