const _: api_envelope::Style = api_envelope::style!("a", { "a": mesage, "b": "see {cod}", "c": [{ "d": banana }] });

fn main() {}
