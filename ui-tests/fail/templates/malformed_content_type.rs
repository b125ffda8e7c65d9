const _: api_envelope::Style = api_envelope::style!("a", content_type = "json", { "a": code });
const _: api_envelope::Style = api_envelope::style!("a", content_type = " text/json", { "a": code });
const _: api_envelope::Style = api_envelope::style!("a", content_type = "text/jsön", { "a": code });

fn main() {}
