fn main() {
    let _ = api_envelope::page_style!({ "items": items, "source": meta });
}
