//! What pages in a browser may do.

use super::problem::Problem;
use axum::http::header::{self, HeaderName};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, Method, StatusCode, Uri};
use std::net::IpAddr;
use std::time::Duration;
use tower_http::cors::CorsLayer;

pub struct Origins {
    /// Those whose pages may call the API.
    pub listed: Vec<HeaderValue>,
    /// The domain names that an open service answers to.
    pub hosts: Vec<String>,
}

impl Origins {
    /// An origin as a browser spells it.
    pub fn parse(text: &str) -> Result<HeaderValue, String> {
        let wrong = || "Write each origin in full, as https://broker.example or http://localhost:3000.".to_owned();
        let uri: Uri = text.trim().to_ascii_lowercase().parse().map_err(|_| wrong())?;
        let (Some(scheme @ ("http" | "https")), Some(host), "/") = (uri.scheme_str(), uri.authority(), uri.path())
        else {
            return Err(wrong());
        };
        let usual_port = if scheme == "https" { ":443" } else { ":80" };
        let origin = format!("{scheme}://{}", host.as_str().trim_end_matches(usual_port));
        origin.parse().ok().filter(|_| !origin.contains(['*', '@'])).ok_or_else(wrong)
    }

    /// Without a listed origin there is no layer, and so no cost.
    pub(super) fn cors(&self) -> Option<CorsLayer> {
        let names = |names: &[&'static str]| names.iter().copied().map(HeaderName::from_static).collect::<Vec<_>>();
        let sent = [
            "authorization",
            "content-type",
            "content-encoding",
            "idempotency-key",
            "if-match",
            "if-none-match",
            "x-request-id",
        ];
        let shown = [
            "etag",
            "location",
            "retry-after",
            "server-timing",
            "x-request-id",
            "idempotent-replayed",
            "content-disposition",
        ];
        (!self.listed.is_empty()).then(|| {
            CorsLayer::new()
                .allow_origin(self.listed.clone())
                .allow_methods([Method::GET, Method::POST, Method::PATCH, Method::DELETE])
                .allow_headers(names(&sent))
                .expose_headers(names(&shown))
                .max_age(Duration::from_secs(600))
        })
    }

    /// An open service trusts whoever can reach it, and any page that its user visits can reach it through the browser.
    pub(super) fn protect_open_service(&self, method: &Method, headers: &HeaderMap) -> Result<(), Problem> {
        let forbidden = |kind, title, detail: &str| Err(Problem::new(StatusCode::FORBIDDEN, kind, title, detail));
        let host = headers.get(header::HOST).map(HeaderValue::as_bytes);
        if host.is_some_and(|host| !self.is_own_host(host)) {
            let detail = "A service without keys does not answer to this host name. Call it as localhost or by its \
                          address, or start it with --hosts naming this one.";
            return forbidden("foreign-host", "The host name is not this service's", detail);
        }
        let Some(origin) = headers.get(header::ORIGIN).filter(|_| !method.is_safe()) else { return Ok(()) };
        let is_same = match headers.get("sec-fetch-site") {
            Some(site) => site == "same-origin",
            None => origin.to_str().ok().and_then(|origin| Some(origin.split_once("://")?.1.as_bytes())) == host,
        };
        if (is_same && host.is_some()) || self.listed.contains(origin) {
            return Ok(());
        }
        let detail =
            "A page on another origin may not write to this service. Start it with --origins naming that origin.";
        forbidden("foreign-origin", "The origin is not allowed", detail)
    }

    /// By pointing a name of its own at this address, a page would become the same origin (DNS rebinding). That takes
    /// a public domain name, so addresses and names without a dot are safe.
    fn is_own_host(&self, header: &[u8]) -> bool {
        let Ok(authority) = Authority::try_from(header) else { return false };
        let name = authority.host().trim_end_matches('.');
        !name.contains('.')
            || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
            || name.ends_with(".localhost")
            || self.hosts.iter().any(|host| host.trim().eq_ignore_ascii_case(name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_origin_is_spelt_as_browsers_send_it() {
        assert_eq!(Origins::parse(" https://Broker.example:443/").unwrap(), "https://broker.example");
        assert_eq!(Origins::parse("http://localhost:8080").unwrap(), "http://localhost:8080");
        for wrong in ["*", "null", "broker.example", "https://*.example", "https://broker.example/quotes"] {
            assert!(Origins::parse(wrong).is_err(), "{wrong}");
        }
    }
}
