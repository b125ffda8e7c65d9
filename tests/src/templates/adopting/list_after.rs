use api_envelope::{PageError, PageRequest, paginated};

#[paginated(sort(id = desc), default_limit = 20, max_limit = 100)]
async fn load_apps(db: &SqlitePool, page: PageRequest<i64>) -> Result<Vec<App>, AppError> {
    Ok(page.fetch_query(db, sqlx::query_as("SELECT id FROM apps")).await.map_err(std::io::Error::other)?)
}

pub async fn list_apps(State(db): State<SqlitePool>, Query(asked): Query<Asked>) -> Result<Json<AppList>, PageError<AppError>> {
    let request = PageRequest::builder("apps").limit(asked.top.map(|top| top.max(1).into())).after(asked.below);
    let page = load_apps(&db, request.build()?).await?;
    let below = page.next_cursor().and(page.items().last()).map(|app| app.id);
    Ok(Json(AppList { apps: page.into_items(), below }))
}
