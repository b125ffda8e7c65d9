const _: api_envelope::Style = api_envelope::style!("a", { "a": code, "a": message, ..details, ..details });

fn main() {}
