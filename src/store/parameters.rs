//! The parameters of a PostgreSQL URL. sqlx drops those that it does not know, so a misspelt `sslmode` would connect
//! without checking the certificate.

const FOR_TLS: [&str; 9] =
    ["sslmode", "ssl-mode", "sslrootcert", "ssl-root-cert", "ssl-ca", "sslcert", "ssl-cert", "sslkey", "ssl-key"];
const OTHERS: [&str; 9] = [
    "application_name",
    "dbname",
    "host",
    "hostaddr",
    "options",
    "password",
    "port",
    "statement-cache-capacity",
    "user",
];
const SIGNS_OF_TLS: [&str; 6] = ["ssl", "tls", "cert", "verify", "encrypt", "channel_binding"];
const MOST_TYPING_SLIPS: usize = 2;

/// Refuses an unknown parameter that looks meant for TLS, and warns of any other. No value is shown, as one may be a
/// password.
pub(super) fn check(url: &str) -> Result<(), String> {
    let query = url.split_once('?').map_or("", |(_, query)| query);
    for (name, value) in form_urlencoded::parse(query.as_bytes()) {
        if value.contains("?ssl") || value.contains(";ssl") {
            return Err(format!("a setting for TLS is part of the value of `{name}`. Join parameters with `&`"));
        }
        if is_known(&name) {
            continue;
        }
        if looks_meant_for_tls(&name.to_lowercase(), &value) {
            return Err(format!(
                "the parameter `{name}` is unknown, and looks meant for TLS. Use sslmode, sslrootcert, sslcert or \
                 sslkey, as in ?sslmode=verify-full"
            ));
        }
        tracing::warn!("the parameter `{name}` of --database-url is unknown, and has no effect");
    }
    Ok(())
}

fn is_known(name: &str) -> bool {
    FOR_TLS.contains(&name) || OTHERS.contains(&name) || (name.starts_with("options[") && name.ends_with(']'))
}

fn looks_meant_for_tls(name: &str, value: &str) -> bool {
    SIGNS_OF_TLS.iter().any(|sign| name.contains(sign))
        || FOR_TLS.iter().any(|known| strsim::damerau_levenshtein(name, known) <= MOST_TYPING_SLIPS)
        || matches!(value, "require" | "verify-ca" | "verify-full")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_in_a_setting_for_tls_is_refused_by_name() {
        for name in ["sslmod", "SSLMODE", "ssl_mode", "slmode", "sllmdoe", "tls", "rootcert", "amp;sslmode", "sslcrl"] {
            let fault = check(&format!("postgres://db/cession?port=5432&{name}=secret")).unwrap_err();
            assert!(fault.contains(&format!("`{name}`")) && !fault.contains("secret"), "{fault}");
        }
        assert!(check("postgres://db/cession?mode=verify-full").is_err());
        assert!(check("postgres://db/cession?application_name=a?sslmode=verify-full").unwrap_err().contains('&'));
    }

    #[test]
    fn known_and_harmless_parameters_pass() {
        for query in ["", "?sslmode=verify-full&sslrootcert=ca.pem", "?connect_timeout=5", "?options[search_path]=a"] {
            assert_eq!(check(&format!("postgres://db/cession{query}")), Ok(()));
        }
    }
}
