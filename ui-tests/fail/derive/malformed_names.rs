use api_envelope::ApiError;

#[derive(Debug, ApiError)]
#[api_error(standalone, status = 400)]
enum AppError {
    #[api_error(message = "")]
    Empty(#[api_error(detail = "")] u8),
    #[api_error(message = "")]
    Star(#[api_error(detail = "*")] u8),
    #[api_error(message = "")]
    Control(#[api_error(detail = "a\n")] u8),
    #[api_error(message = "", meta(kind: "auth", number =))]
    Meta,
    #[api_error(message = "", retry = soon)]
    Retry,
}

#[derive(Debug, ApiError)]
#[api_error(standalone, prefix = "A_PREFIX_OF_SIXTY_FOUR_BYTES_LEAVES_NO_ROOM_FOR_ANY_CODE_AT_ALL_")]
enum Prefixed {
    #[api_error(status = 400, message = "")]
    A,
}

fn main() {}
