//! The OpenAPI document and its page.

use crate::app::TestApp;

const COMMITTED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/openapi/openapi.json");

#[test]
fn the_committed_document_is_current() {
    let served = TestApp::start().get("/openapi.json");
    if std::env::var_os("UPDATE_OPENAPI").is_some() {
        std::fs::write(COMMITTED, &served.body).unwrap();
    }
    assert!(served.text() == std::fs::read_to_string(COMMITTED).unwrap(), "run `UPDATE_OPENAPI=1 cargo test`");
}

#[test]
fn every_route_is_described_and_every_computing_example_works() {
    let app = TestApp::start();
    for (path, methods) in app.get("/openapi.json").json()["paths"].as_object().unwrap() {
        for operation in methods.as_object().unwrap().values() {
            assert!(operation["summary"].is_string() && operation["description"].is_string(), "{path}");
            if operation["tags"][0] == "compute" {
                let reply = app.post(path, &operation["requestBody"]["content"]["application/json"]["example"]);
                assert_eq!(reply.status, 200, "{path}: {}", reply.text());
                assert!(reply.header("server-timing").starts_with("compute;dur="));
                assert!(reply.json()["method"]["type"].is_string() && reply.json()["warnings"].is_array(), "{path}");
            }
        }
    }
}

#[test]
fn the_docs_page_needs_no_network() {
    let app = TestApp::start();
    let (page, settings) = (app.get("/docs"), app.get("/docs/swagger-initializer.js"));
    assert!(page.text().contains("swagger-ui-bundle.js") && !page.text().contains("https://"));
    assert!(settings.text().contains(r#""validatorUrl": "none""#));
    assert_eq!(app.get("/docs/swagger-ui-bundle.js").status, 200);
}

#[test]
fn no_part_of_an_object_is_said_to_be_null() {
    for (name, schema) in TestApp::start().get("/openapi.json").json()["components"]["schemas"].as_object().unwrap() {
        let parts = schema["allOf"].as_array().into_iter().flatten();
        let mut choices = parts.filter_map(|part| part["oneOf"].as_array()).flatten();
        assert!(choices.all(|choice| choice["type"] != "null"), "{name}");
    }
}

#[test]
fn every_variant_of_a_union_has_a_name_that_its_tag_leads_to() {
    let document = TestApp::start().get("/openapi.json").json();
    let schemas = document["components"]["schemas"].as_object().unwrap();
    // A choice between a number and a string has no tag.
    let is_of_objects = |schema: &serde_json::Value| {
        schema["oneOf"]
            .as_array()
            .is_some_and(|all| all.iter().any(|one| one["type"] != "number" && one["type"] != "string"))
    };
    for (name, union) in schemas.iter().filter(|(_, schema)| is_of_objects(schema)) {
        let mapping = union["discriminator"]["mapping"].as_object().unwrap_or_else(|| panic!("{name}"));
        assert_eq!(mapping.len(), union["oneOf"].as_array().unwrap().len());
        for (tag, path) in mapping {
            let variant = document.pointer(&path.as_str().unwrap()[1..]).unwrap();
            assert_eq!(variant["properties"]["type"]["const"], **tag, "{name}");
        }
    }
    assert_eq!(schemas["SeverityGeneralizedPareto"]["additionalProperties"], false);
}
