#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| oxshex_fuzz::check_schema(text, oxshex::SchemaFormat::ShExJ));
