//! That the page is served whole. What it does is tested in a browser, from web/test.

use crate::app::TestApp;

#[test]
fn every_file_of_the_page_is_served_without_a_key_under_a_strict_policy() {
    let app = TestApp::start();
    app.client_of("broker");
    let mut served = 0;
    for file in std::fs::read_dir("web/page").unwrap().map(|entry| entry.unwrap().path()) {
        let path = format!("/page/{}", file.file_name().unwrap().display());
        let (path, media_type) = match file.extension().and_then(|extension| extension.to_str()) {
            Some("html") => ("/", "text/html"),
            Some("js") => (&*path, "text/javascript"),
            Some("css") => (&*path, "text/css"),
            Some("svg") => (&*path, "image/svg+xml"),
            _ => continue,
        };
        let reply = app.get(path);
        assert!(reply.body == std::fs::read(&file).unwrap(), "list {path} in src/http/page.rs");
        assert!(reply.header("content-type").starts_with(media_type), "{path}");
        let policy = reply.header("content-security-policy");
        assert!(policy.starts_with("default-src 'none'") && !policy.contains("unsafe"), "{policy}");
        served += 1;
    }
    assert!(served > 3);
}
