const _: api_envelope::Style = api_envelope::style!("a", { "a": code "b": message });

fn main() {}
