const _: api_envelope::Style = api_envelope::style!("a", { "a": *1 });
const _: api_envelope::Style = api_envelope::style!("a", { "a": (code) });
const _: api_envelope::Style = api_envelope::style!("a", { "a": several [code] });
const _: api_envelope::Style = api_envelope::style!("a", { "a": several(code) });

fn main() {}
