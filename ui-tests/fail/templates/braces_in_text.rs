const _: api_envelope::Style = api_envelope::style!("a", { "a": "{", "b": "{details}", "c": "{}" });

fn main() {}
