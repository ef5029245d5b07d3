#![no_main]

use oxshex::Validator;
use std::sync::LazyLock;

static VALIDATOR: LazyLock<Validator> =
    LazyLock::new(|| Validator::new("PREFIX : <http://example.org/> start = @:S :S {}".parse().unwrap()).unwrap());

libfuzzer_sys::fuzz_target!(|text: &str| drop(VALIDATOR.parse_map(text).map_err(|error| error.to_string())));
