//! Numbers in the examples are replaced by extreme ones. Each request must get a refusal or a whole answer.

use crate::random::Random;
use crate::*;

const EXTREMES: [f64; 12] = [0.0, 1e-308, 1e-60, 1e-9, 0.999_999_999_999, 1.0, 100.0, 1e6, 1e9, 1e15, 1e30, 1e308];

fn numbers_in(value: &Value, pointer: String) -> Vec<String> {
    match value {
        Value::Number(_) => vec![pointer],
        Value::Array(items) => {
            items.iter().take(2).enumerate().flat_map(|(i, item)| numbers_in(item, format!("{pointer}/{i}"))).collect()
        }
        Value::Object(fields) => {
            fields.iter().flat_map(|(name, field)| numbers_in(field, format!("{pointer}/{name}"))).collect()
        }
        _ => Vec::new(),
    }
}

/// JSON has no NaN, so one would show as a null where the schema has none.
fn is_whole(answer: &Value, schema: &Value, spec: &Value) -> bool {
    let schema = schema["$ref"].as_str().map_or(schema, |name| spec.pointer(&name[1..]).unwrap());
    let parts = schema["allOf"].as_array().or(schema["oneOf"].as_array());
    match (answer, parts) {
        (Value::Null, _) => schema["type"] != "number",
        (_, Some(parts)) => parts.iter().all(|part| is_whole(answer, part, spec)),
        (Value::Array(items), _) => items.iter().all(|item| is_whole(item, &schema["items"], spec)),
        (Value::Object(fields), _) => fields.iter().all(|(name, field)| {
            let negative_error = name.ends_with("_error") && field.as_f64().is_some_and(|error| error < 0.0);
            !negative_error && is_whole(field, &schema["properties"][name], spec)
        }),
        _ => true,
    }
}

/// `EXTREME_CASES` sets how many are tried. With `--nocapture`, the slow ones are listed.
#[test]
fn extreme_numbers_get_an_answer_or_a_refusal() {
    let spec: Value = serde_json::from_str(include_str!("../../openapi/openapi.json")).unwrap();
    let mut files: Vec<_> = std::fs::read_dir("examples").unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    let example = |file: &std::path::PathBuf| {
        let route = file.file_stem()?.to_str()?.split('-').next()?.to_owned();
        let computes = spec["paths"][format!("/{route}")]["post"]["tags"][0] == "compute";
        Some((route, serde_json::from_slice::<Value>(&std::fs::read(file).ok()?).ok().filter(|_| computes)?))
    };
    let (examples, mut failures): (Vec<_>, _) = (files.iter().filter_map(example).collect(), Vec::new());
    for seed in 0..std::env::var("EXTREME_CASES").map_or(150, |count| count.parse().unwrap()) {
        let mut random = Random::new(seed);
        let (route, mut request) = random.pick(&examples);
        for (field, other) in [("portfolio", random.portfolio()), ("principle", random.principle())] {
            if let Some(own) = request.get_mut(field).filter(|_| random.below(2) == 0) {
                *own = other;
            }
        }
        let places = numbers_in(&request, String::new());
        for _ in 0..=random.below(3) {
            *request.pointer_mut(&random.pick(&places)).unwrap() = random.pick(&EXTREMES).into();
        }
        let start = std::time::Instant::now();
        let result = std::panic::catch_unwind(|| try_ask(&route, &request));
        if start.elapsed().as_secs_f64() > 1.5 {
            println!("{:?} {route} {request}", start.elapsed());
        }
        let content = &spec["paths"][format!("/{route}")]["post"]["responses"]["200"]["content"];
        match result {
            Ok(Ok(answer)) if is_whole(&answer, &content["application/json"]["schema"], &spec) => {}
            Ok(Err(_refusal)) => {}
            _ => failures.push(format!("{route} {request}")),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The gross total overflows every scale. The layer's mean is 400·∫ (1e-60/x)^0.1 dx, nearly all from its top.
#[test]
fn a_total_too_wild_for_any_grid_leaves_the_layer_its_price() {
    let mut portfolio = one_loss(pareto(1e-60, 0.1));
    portfolio["frequency"]["count"] = 400.into();
    let request = json!({"portfolio": portfolio, "layers": [{"attachment": 1000, "limit": 1e30}], "programme": true});
    let answer = ask("price", &request);
    assert_close(&answer["layers"][0]["premium"], 400.0 * 1e21 / 0.9, 1e-8);
    assert!(answer["programme"]["gross"]["mean"].is_null());
}
