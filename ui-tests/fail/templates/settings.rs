const _: api_envelope::Style = api_envelope::style!("a", base = Type, content_type = "json\n", status = 200, { "a": code });

fn main() {}
