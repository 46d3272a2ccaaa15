//! How bodies are read and refused.

use crate::app::TestApp;
use serde_json::json;
use std::io::{Read, Write};

const SETTLE: &str = r#"{"layers": [{"name": "Zürich", "limit": 100, "attachment": 50}], "claims": [{"amount": 80}]}"#;

#[test]
fn json_is_read_as_curl_and_windows_send_it() {
    let app = TestApp::start();
    let marked = format!("\u{feff}{SETTLE}");
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    for body in [marked.clone().into_bytes(), utf16(&marked, u16::to_le_bytes), utf16(SETTLE, u16::to_be_bytes)] {
        let layer = &app
            .send("POST", "/settle", &[("Content-Type", "application/x-www-form-urlencoded")], &body)
            .json()["layers"][0];
        assert_eq!((&layer["name"], &layer["recovery"]), (&json!("Zürich"), &json!(30.0)));
    }
}

#[test]
fn every_error_is_a_problem_document() {
    let app = TestApp::start();
    let broken = app.send("POST", "/price", &[], b"{\n  \"layers\": [,]}");
    assert!(broken.text().contains("line 2 column 14"), "{}", broken.text());
    let wrong = app.post("/settle", &json!({"layers": [{"limit": 1, "share": 25}], "claims": []}));
    assert_eq!(wrong.json()["errors"][0]["pointer"], "/layers/0/share");
    for (reply, status) in [(broken, 400), (wrong, 422), (app.get("/nowhere"), 404), (app.get("/price"), 405)] {
        assert_eq!((reply.status, &reply.json()["status"]), (status, &json!(status)));
        assert_eq!(reply.header("content-type"), "application/problem+json");
    }
}

#[test]
fn a_body_that_is_too_large_is_refused_before_it_is_sent() {
    let app = TestApp::start();
    let mut link = std::net::TcpStream::connect(app.url.trim_start_matches("http://")).unwrap();
    link.write_all(b"POST /price HTTP/1.1\r\nHost: localhost\r\nContent-Length: 99000000\r\nConnection: close\r\n\r\n")
        .unwrap();
    let mut reply = String::new();
    link.read_to_string(&mut reply).unwrap();
    assert!(reply.starts_with("HTTP/1.1 413") && reply.contains("16 MiB"), "{reply}");
}
