use api_envelope::{Contract, Page, PageRequest, paginated};
use poem::{Route, get, handler, web::{Data, Json}};

#[paginated(sort(0 = asc))]
fn load_numbers(page: PageRequest<u32>) -> Vec<(u32,)> {
    (page.after().map_or(1, |last| last.saturating_add(1))..6).take(page.fetch_limit()).map(|n| (n,)).collect()
}

#[handler]
fn numbers(request: &Request, reporter: Data<&Reporter>) -> Result<Json<Page<(u32,)>>, Failure> {
    let page = reporter.contract().page_request(&request.original_uri().to_string())?;
    Ok(Json(load_numbers(page)?))
}

pub fn app() -> impl Endpoint {
    under(Contract::default().layer(), Route::new().at("/numbers", get(numbers)))
}
