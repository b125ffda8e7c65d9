#![allow(unused)]
use api_envelope::{PageStyle, page_style};

const A: PageStyle = page_style!({ "data": data, "next": cursor, "more": hasmore });
const B: PageStyle = page_style!({ "next": next });
const C: PageStyle = page_style!({ "a": items, "b": items });
const D: PageStyle = page_style!("house", { "data": items });
const E: PageStyle = page_style!({ "data": items, "text": "{items}", "code": request_id });

fn main() {}
