const _: api_envelope::Style = api_envelope::style!({ "a": code });

fn main() {}
