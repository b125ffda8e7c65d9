struct App;

fn main() {
    let _ = api_envelope::Contract::default().list::<App>("apps");
}
