//! What the lock file holds of lists and of enums of sorts.

use api_envelope::{
    Batch, Contract, ListSpec, PageRequest, PageStyle, Sort, axum::Json, page_style, paginated,
};
use chrono::{DateTime, NaiveDate, Utc};
use serde::{Deserialize, Serialize};

use super::{check, contract, latest};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct AppId(uuid::Uuid);

#[derive(Clone, PartialEq, Serialize, Deserialize)]
enum Rank {
    Low,
    High { by: f32, at: u8 },
}

struct App {
    id: i64,
    uid: AppId,
    made: DateTime<Utc>,
    due: Option<NaiveDate>,
    rank: Rank,
}

fn line<L: ListSpec>(pages: PageStyle) -> String {
    let found = check(contract().pages(pages).list::<L>("apps"), latest()).unwrap();
    let line = found.iter().find_map(|it| it.strip_prefix("the list `apps` is new: ")).unwrap();
    let again =
        check(contract().pages(pages).list::<L>("apps"), format!("{}@list apps {line}", latest()));
    assert!(again.unwrap().iter().all(|it| !it.contains("the list `apps`")));
    line.replace("default-limit=50 max-limit=200 ", "")
}

#[test]
fn a_list_has_the_type_that_its_cursors_hold() {
    type Asked = PageRequest<(DateTime<Utc>, AppId)>;
    fn read(_: &str) -> Option<i64> {
        None
    }

    #[paginated(spec = Aliased, sort(made = desc, uid = asc), columns(made = "created"), items = "all apps")]
    async fn aliased<'a, T: Send + 'a>(_: &'a str, _: T, _: Option<u8>, _: Asked) -> Vec<App> {
        Vec::new()
    }
    #[paginated(spec = Nullable, sort(due = asc, rank = asc), backward)]
    fn nullable(Json(_page): Json<PageRequest<(Option<NaiveDate>, Rank)>>) -> Vec<App> {
        Vec::new()
    }
    #[paginated(spec = Tokens, read_cursor = read, write_cursor = i64::to_string, items = "apps")]
    fn tokens(_: PageRequest<i64>) -> Vec<App> {
        Vec::new()
    }
    #[paginated(spec = Relayed, opaque)]
    fn relayed(_: PageRequest<String>) -> Batch<App> {
        Batch::new(Vec::new())
    }

    let stock = PageStyle::default();
    assert_eq!(
        line::<Aliased>(stock),
        "items=all%20apps sort=made:desc,uid:asc key=(date-time,bytes)"
    );
    assert_eq!(
        line::<Nullable>(stock),
        "items=items +backward sort=due:asc,rank:asc key=(date?,High:{at:uint8,by:float32})|(date?,Low:unit)"
    );
    assert_eq!(
        line::<Tokens>(page_style!(items)),
        "+reads-tokens +writes-tokens sort=id:desc key=int64"
    );
    assert_eq!(
        line::<Relayed>(page_style!({ "a": { "data": items } })),
        "items=data sort=opaque key=text"
    );
}

#[paginated(spec = ListApps)]
fn list_apps(_: PageRequest<i64>) -> Vec<App> {
    Vec::new()
}

#[test]
fn a_broken_line_of_a_list_is_refused() {
    const LINE: &str =
        "@list apps items=items default-limit=50 max-limit=200 sort=id:desc key=int64";
    for (from, to, cause) in [
        ("=200", "=many", "`max-limit=many` is no part of a list"),
        (" key=int64", "", "a list needs `default-limit`"),
        ("key=", "key.other=", "`key.other=int64` is no part"),
        (" items=items", " +sideways", "`+sideways` is no part"),
        (&LINE[5..], "", "\"@list\" is not a code"),
        (
            "int64",
            &format!("int64\n{}", LINE.replace("200", "9")),
            "has an earlier, different line",
        ),
    ] {
        let error = check(contract(), latest() + &LINE.replace(from, to)).unwrap_err();
        assert!(error.starts_with("FILE, line 2") && error.contains(cause), "{error}");
    }
    assert_eq!(check(contract(), latest() + LINE).unwrap(), ["the list `apps` is gone"]);
    assert_eq!(
        check(contract().list::<ListApps>("apps").list::<ListApps>("apps"), latest() + LINE),
        Ok(vec![])
    );
}

#[test]
fn a_name_that_an_update_could_not_accept_is_refused() {
    #[paginated(spec = Second)]
    fn second(_: PageRequest<i64>) -> Vec<App> {
        Vec::new()
    }
    let refusal = |name: &str| {
        let contract = Contract::default().list::<Second>("taken");
        let named = std::panic::AssertUnwindSafe(|| contract.list::<ListApps>(name));
        *std::panic::catch_unwind(named).unwrap_err().downcast::<String>().unwrap()
    };
    for name in ["", "a,b", " a", "a\nb", &"a".repeat(129)] {
        assert!(refusal(name).starts_with("the name of a list is 1 to 128 bytes"));
    }
    assert!(refusal("taken").starts_with("two lists are named \"taken\""));
}

macro_rules! sorts {
    ($($name:ident: $($variant:ident)*;)*) => {$(
        #[derive(Clone, PartialEq, Sort)]
        #[sort(of = App)]
        enum $name { $(#[sort(by(id = asc))] $variant(i64)),* }
    )*};
}

sorts! {
    Short: Newest;
    Pair: Newest Alpha;
    Twin: Newest Alpha;
    Long: Newest Alpha Size;
}

/// Each difference, after whether it is breaking.
fn judged(contract: Contract, lines: &str) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, latest() + lines).unwrap();
    contract
        .check_stable(&file)
        .unwrap()
        .iter()
        .map(|it| format!("{} {it}", it.is_breaking()))
        .collect()
}

#[test]
fn enums_of_sorts_are_paired_by_their_sorts() {
    let (pair, long) = ("sorts = newest alpha\n", "sorts = newest alpha size\n");
    let lost = "lost the sort `alpha`: to keep it, write `rename = \"alpha\"` on the variant";
    assert_eq!(
        judged(contract().sorts::<Long>().sorts::<Twin>(), &format!("{pair}{long}")),
        [""; 0]
    );
    // The longer enum has all that the shorter one lost, and does not stand in for it.
    assert_eq!(
        judged(contract().sorts::<Long>().sorts::<Short>(), &format!("{pair}{long}")),
        [format!("true Short {lost}")]
    );
    let twins = "sorts = newest alpha +enums=2\n";
    assert_eq!(judged(contract().sorts::<Pair>().sorts::<Twin>(), twins), [""; 0]);
    assert_eq!(
        judged(contract().sorts::<Pair>().sorts::<Short>(), twins),
        [format!("true Short {lost}")]
    );
    assert_eq!(judged(contract().sorts::<Long>(), pair), ["false Long has a new sort `size`"]);
    assert_eq!(
        judged(contract(), pair),
        ["true the enum of newest, alpha is gone, with its sorts"]
    );
    for count in ["0", "x", "99999999999"] {
        let error = check(contract(), format!("{}sorts = a +enums={count}", latest())).unwrap_err();
        assert!(error.contains(" enums"), "{error}");
    }
}

#[test]
fn an_enum_of_sorts_can_move_into_a_named_list() {
    #[paginated(spec = Sorted, sort_by = Pair)]
    fn sorted(_: PageRequest<Pair>) -> Vec<App> {
        Vec::new()
    }
    let found = judged(contract().list::<Sorted>("apps"), "sorts = newest alpha\n");
    assert!(found.len() == 2 && found.iter().all(|it| it.starts_with("false")), "{found:?}");
}

#[test]
fn links_can_become_fuller_and_their_base_can_move() {
    let verdicts = |old: &str| {
        [None, Some("/"), Some("https://example.com")].map(|base| {
            let pages =
                base.map_or(PageStyle::default(), |base| PageStyle::default().link_base(base));
            judged(contract().pages(pages), old).first().map(|it| it.starts_with("true"))
        })
    };
    assert_eq!(verdicts(""), [None, Some(false), Some(false)]);
    assert_eq!(verdicts("page-links = path"), [Some(true), None, Some(false)]);
    assert_eq!(verdicts("page-links = url"), [Some(true), Some(true), None]);
}

#[test]
fn a_list_has_its_numbers_its_reversals_and_the_place_of_its_nulls() {
    #[derive(Clone, PartialEq, Sort)]
    #[sort(of = App)]
    enum Order {
        #[sort(by(due = asc_nulls_last, id = desc), reversible, rename = "by date")]
        Due(Option<NaiveDate>, i64),
        #[sort(by(id = asc))]
        Id(i64),
    }
    #[paginated(spec = Table, sort_by = Order, max_offset = 10_000)]
    fn table(_: PageRequest<Order>) -> Vec<App> {
        Vec::new()
    }
    assert_eq!(
        line::<Table>(PageStyle::default().page_param("page")),
        "items=items max-offset=10000 sort.by%20date=due:asc_nulls_last,id:desc key.by%20date=(date?,int64) \
         +reversible.by%20date sort.id=id:asc key.id=(int64)"
    );
}
