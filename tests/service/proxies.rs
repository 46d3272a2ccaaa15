//! Compression, and the tags of records, as proxies and HTTP libraries use them.

use crate::app::{Reply, TestApp, eventually, rest_of, small_price};
use flate2::Compression;
use flate2::read::{GzDecoder, GzEncoder};
use serde_json::json;
use std::io::{Read, Write};

const GZIP: [(&str, &str); 1] = [("Content-Encoding", "gzip")];

fn all_of(mut reader: impl Read) -> Vec<u8> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).unwrap();
    bytes
}

fn gzip(text: &str) -> Vec<u8> {
    all_of(GzEncoder::new(text.as_bytes(), Compression::fast()))
}

#[test]
fn a_gzipped_body_is_read_whole_or_refused() {
    let (app, request) = (TestApp::start(), small_price(1.0).to_string());
    let plain = app.post("/price", &small_price(1.0)).ok();
    for coding in ["gzip", "GZip", "x-gzip", "identity, gzip"] {
        assert_eq!(app.send("POST", "/price", &[("Content-Encoding", coding)], &gzip(&request)).ok(), plain);
    }
    let (first, second) = request.split_at(50);
    let joined = [gzip(first), gzip(""), gzip(second), gzip(&" ".repeat(500_000))].concat();
    assert_eq!(app.send("POST", "/price", &GZIP, &joined).ok(), plain);

    let packed = gzip(&request);
    for length in 1..packed.len() {
        app.send("POST", "/price", &GZIP, &packed[..length]).refused(400, "not whole gzip");
    }
    let mut wrong_sum = packed.clone();
    wrong_sum[packed.len() - 6] ^= 1;
    for damaged in [request.into_bytes(), wrong_sum, [&packed[..], b"junk"].concat()] {
        app.send("POST", "/price", &GZIP, &damaged).refused(400, "not whole gzip");
    }
}

#[test]
fn a_gzipped_upload_loses_no_row() {
    let (app, parts) = (TestApp::start(), ["Rate,Loss\n1,5\n", "2,7\n"]);
    let price = |stored: Reply| {
        let request = json!({"portfolio": {"type": "stored", "id": stored.ok()["id"]}, "layers": [{"limit": 10}]});
        app.post("/price", &request).ok()["layers"].clone()
    };
    let packed = app.send("POST", "/portfolios", &GZIP, &parts.map(gzip).concat());
    assert_eq!(price(packed), price(app.send("POST", "/portfolios", &[], parts.concat().as_bytes())));
}

#[test]
fn the_limit_on_size_applies_to_the_unpacked_body() {
    let app = TestApp::start();
    app.send("POST", "/price", &GZIP, &gzip(&" ".repeat(1 << 20)).repeat(17)).refused(413, "16 MiB");
    assert_eq!(app.metric("cession_memory_held_bytes"), 0.0);
}

#[test]
fn another_encoding_is_refused_with_the_one_that_works() {
    let app = TestApp::start();
    for coding in ["br", "deflate", "gzip, gzip"] {
        let reply = app.send_json("POST", "/price", &[("Content-Encoding", coding)], &small_price(1.0));
        reply.refused(415, "gzip");
        assert_eq!(reply.header("accept-encoding"), "gzip");
    }
}

#[test]
fn large_answers_are_compressed_for_those_who_ask() {
    let (app, asks) = (TestApp::start(), [("Accept-Encoding", "br, gzip")]);
    let (plain, packed) = (app.get("/openapi.json"), app.send("GET", "/openapi.json", &asks, b""));
    assert_eq!((plain.header("content-encoding"), packed.header("content-encoding")), ("", "gzip"));
    assert_eq!((plain.header("vary"), packed.header("vary")), ("accept-encoding", "accept-encoding"));
    assert_eq!(all_of(GzDecoder::new(&packed.body[..])), plain.body);
    let small = app.send("GET", "/health", &asks, b"");
    assert_eq!(
        (small.header("content-encoding"), small.header("content-length")),
        ("", &*small.body.len().to_string())
    );
}

#[test]
fn a_tag_that_a_proxy_has_changed_still_names_its_revision() {
    let app = TestApp::start();
    let quote = app.create("/quotes", &json!({"request": small_price(1.0)}));
    let forms = [r#""N""#, r#"W/"N""#, r#""N-gzip""#, r#"W/"N-br""#, r#""N--gzip""#, r#""N;gzip""#, r#""0", "N-zstd""#];
    for (revision, form) in (1..).zip(forms) {
        let tag = form.replace('N', &revision.to_string());
        let read = || app.send("GET", &quote, &[("If-None-Match", &tag)], b"");
        let write = || app.send_json("PATCH", &quote, &[("If-Match", &tag)], &json!({"name": tag}));
        let same = read();
        assert_eq!((same.status, same.header("etag"), same.text()), (304, &*format!("\"{revision}\""), ""));
        assert_eq!(write().ok()["revision"], revision + 1);
        assert_eq!(read().ok()["name"], tag);
        write().refused(412, "changed");
    }
    app.send_json("PATCH", &quote, &[("If-Match", "\"8-1\"")], &json!({"name": "Other"})).refused(412, "changed");
    assert_eq!(app.send("HEAD", &quote, &[("If-None-Match", "*")], b"").status, 304);
    assert_eq!(app.send("GET", "/quotes/none", &[("If-None-Match", "*")], b"").status, 404);
}

#[test]
fn the_time_that_a_body_takes_to_arrive_is_not_held_against_the_deadline() {
    let (app, body) = (TestApp::with(&["--deadline", "2"]), small_price(1.0).to_string());
    let head = format!("POST /price HTTP/1.0\r\nContent-Length: {}\r\n\r\n", body.len());
    // A busy machine may itself miss the deadline.
    eventually("a slow caller is answered", || {
        let mut link = app.connect(&head);
        std::thread::sleep(std::time::Duration::from_millis(2500));
        link.write_all(body.as_bytes()).ok()?;
        rest_of(link).contains("200 OK").then_some(())
    });
}
