use api_envelope::ApiError;

#[derive(ApiError)]
union AppError {
    code: u8,
}

fn main() {}
