const _: api_envelope::Style = api_envelope::style!("a", { "a": code + 1, "b": hint or, "c": meta, "d": code.name, ..meta });

fn main() {}
