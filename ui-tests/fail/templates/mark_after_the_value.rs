const _: api_envelope::Style = api_envelope::style!("a", { "a": param?, "b" = code });

fn main() {}
