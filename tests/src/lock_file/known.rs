//! What the lock file holds of a detail's type, and that it holds no more than is known.

use std::collections::{BTreeMap, HashMap};

use api_envelope::{ApiError, Contract};
use serde::{Deserialize, Serialize};

use super::{check, latest};

macro_rules! both {
    ($($item:item)*) => { $(#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)] $item)* };
}

both! {
    #[derive(Default, Eq, PartialOrd, Ord)]
    #[serde(rename_all = "kebab-case")]
    pub enum Tier {
        #[default]
        FreeTrial,
        #[serde(alias = "premium")]
        Paid,
    }
    pub enum Plan { Free, Paid { cents: u64, tier: Tier }, Seats(u8) }
    pub enum Awkward { #[serde(rename = "a \"b\"|#,é}")] A, #[serde(rename = "")] B, #[serde(rename = "any")] C }
    pub enum OtherOnTheWay { #[serde(rename(serialize = "out", deserialize = "in"))] A }
    #[serde(untagged)]
    pub enum LetterOrCount { Letter(char), Count(u64) }
    #[serde(untagged)]
    pub enum CountOrFlag { Count(u64), Flag(bool) }
    #[serde(untagged)]
    pub enum DecimalOrRange { Decimal(rust_decimal::Decimal), Range { low: u8 } }
    pub enum PartlyUntagged { Known, #[serde(untagged)] Letter(char), #[serde(untagged)] Count(u8) }
    #[serde(tag = "type")]
    pub enum Tagged { A, B { n: u8 } }
    pub enum HidesOne { A, #[serde(skip_deserializing)] B(u8), C }
    pub enum HidesOneBehindAnAlias { #[serde(alias = "a")] A, #[serde(skip_deserializing)] B(u8), C }
    #[serde(from = "u8")]
    pub enum Converted { Low, Mid, High(u8) }
    #[serde(tag = "t", content = "c")]
    pub enum Adjacent { A(u8), B(Option<String>) }
    #[serde(tag = "kind")]
    pub struct Stamped { n: u8 }
    pub struct HasDefaults {
        #[serde(default = "fifty", skip_serializing_if = "is_fifty")]
        size: u8,
        #[serde(default, skip_serializing_if = "Option::is_none", deserialize_with = "some")]
        patch: Option<Option<u8>>,
        #[serde(default, deserialize_with = "some")]
        given: Option<u8>,
        last: bool,
    }
    pub struct Beside<T> { id: u8, inner: T }
    pub struct Skips {
        #[serde(skip_serializing_if = "is_default")]
        tier: Tier,
        #[serde(skip_serializing_if = "is_default")]
        range: Range,
        #[serde(skip_serializing_if = "HashMap::is_empty")]
        counts: HashMap<String, u8>,
        #[serde(skip_deserializing, skip_serializing_if = "Option::is_none")]
        later: Option<u8>,
    }
    #[derive(Default)]
    pub struct Range { low: u8, high: String }
    pub struct Flattens { id: Option<u8>, #[serde(flatten)] rest: BTreeMap<String, u8> }
    pub struct Money { amount: rust_decimal::Decimal, exact: bigdecimal::BigDecimal }
    pub struct Folder { children: BTreeMap<String, Folder> }
}

impl From<u8> for Converted {
    fn from(level: u8) -> Self {
        [Self::Low, Self::Mid].get(usize::from(level)).cloned().unwrap_or(Self::High(level))
    }
}

impl Default for LetterOrCount {
    fn default() -> Self {
        Self::Count(0)
    }
}

pub fn fifty() -> u8 {
    50
}

pub fn is_fifty(size: &u8) -> bool {
    *size == 50
}

fn some<'de, T: Deserialize<'de>, D: serde::Deserializer<'de>>(
    input: D,
) -> Result<Option<T>, D::Error> {
    T::deserialize(input).map(Some)
}

/// Its default looks like a struct.
#[derive(Debug, Serialize)]
#[serde(untagged)]
pub enum DefaultVariant {
    A { x: u8 },
    B { y: u8 },
}

impl Default for DefaultVariant {
    fn default() -> Self {
        Self::A { x: 0 }
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// It has no `Deserialize`, so its default is the only sample.
#[derive(Debug, Default, Serialize)]
pub struct Defaulted {
    limit: u32,
    names: Vec<String>,
    note: Option<String>,
    tier: Tier,
    either: LetterOrCount,
    range: Range,
}

/// The details and marks on the line of the code `E`.
fn line<E: ApiError>() -> String {
    let found = check(super::contract().errors::<E>(), latest()).unwrap();
    found[0].strip_prefix("E is new: 400 transient ").unwrap().to_owned()
}

macro_rules! assert_words {
    ($($type:ty => $word:literal,)*) => {$({
        #[derive(Debug, ApiError)]
        #[api_error(standalone, status = 400, retry = transient, message = "")]
        struct E(#[api_error(detail = "d")] $type);
        assert_eq!(line::<E>(), $word, stringify!($type));
        // The file reads back as it was written.
        let file = format!("{}E 400 transient {}\n", latest(), $word);
        assert_eq!(check(super::contract().errors::<E>(), file), Ok(vec![]), stringify!($type));
    })*};
}

#[test]
fn the_values_of_an_enum_are_held_wherever_it_stands() {
    assert_words! {
        Tier => r#"d:"free-trial"|"paid""#,
        Option<Tier> => r#"d?:"free-trial"|"paid""#,
        Box<Vec<Option<Tier>>> => r#"d:["free-trial"|"paid"|null]"#,
        Plan => r#"d:{Paid?:{cents:integer,tier:"free-trial"|"paid"},Seats?:integer}|"Free""#,
        HashMap<String, Tier> => r#"d:{*:"free-trial"|"paid"}"#,
        BTreeMap<Tier, u8> => "d:{free-trial?:integer,paid?:integer}",
        Awkward => r#"d:""|"a%20%22b%22%7C%23%2C%C3%A9%7D"|"any""#,
        OtherOnTheWay => r#"d:"out""#,
        (Tier, String) => r#"d:("free-trial"|"paid",string)"#,
        Option<Beside<(u8, (bool,))>> => "d?:{id:integer,inner:(integer,(boolean))}",
        Stamped => r#"d:{kind:"Stamped",n:integer}"#,
    }
}

#[test]
fn a_type_whose_variants_cannot_all_be_made_is_any() {
    assert_words! {
        LetterOrCount => "d:any",
        CountOrFlag => "d:any",
        DecimalOrRange => "d:any",
        PartlyUntagged => "d:any",
        Tagged => "d:any",
        Adjacent => "d:any",
        HidesOne => "d:any",
        HidesOneBehindAnAlias => "d:any",
        Converted => "d:any",
        Vec<LetterOrCount> => "d:[any]",
        BTreeMap<u8, LetterOrCount> => "d:{*}",
    }
}

#[test]
fn the_members_beside_an_unknown_one_keep_their_types() {
    assert_words! {
        Beside<LetterOrCount> => "d:{id:integer,inner:any}",
        Beside<Option<CountOrFlag>> => "d:{id:integer,inner:any}",
        Beside<Beside<Box<DecimalOrRange>>> => "d:{id:integer,inner:{id:integer,inner:any}}",
        Beside<Converted> => "d:{id:integer,inner:any}",
        Beside<serde_json::Value> => "d:{id:integer,inner:any}",
        Money => "d:{amount:string,exact:string}",
    }
}

#[test]
fn a_member_that_some_values_lack_is_optional() {
    assert_words! {
        Skips => r#"d:{counts?:{*:integer},later,range?:{high:string,low:integer},tier?:"paid"}"#,
        Flattens => "d:{*,id?:integer|null}",
        HasDefaults => "d:{given:integer|null,last:boolean,patch?:integer|null,size?:integer}",
        Folder => "d:{children:{*:{children:{*}}}}",
    }
}

#[test]
fn a_default_shows_only_the_types_that_are_standard() {
    assert_words! {
        Defaulted => "d:{*,either,limit?:integer,names?:[string],note?:string|null,range?:{*,high?:string,low?:integer},tier}",
        DefaultVariant => "d:{*,x?:integer}",
        &'static BTreeMap<String, Vec<u8>> => "d:{*:[integer]}",
    }
}

#[test]
fn shared_variants_lock_each_kind_that_an_untagged_enum_would_hide() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum E {
        #[api_error(code = "E", shared, retry = transient, message = "", param = "a b")]
        Letter(#[api_error(detail = "d")] char),
        #[api_error(code = "E", shared, retry = transient, message = "")]
        Count(#[api_error(detail = "d")] u64, #[api_error(param)] Option<String>),
    }
    assert_eq!(line::<E>(), "+variants=2 d:integer|string +param?=a%20b +param?={}");
}

#[test]
fn a_detail_can_be_an_entry_of_another_variants_map() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400)]
    enum E {
        #[api_error(code = "E", shared, retry = transient, message = "")]
        Named(#[api_error(detail = "d")] bool),
        #[api_error(code = "E", shared, retry = transient, message = "")]
        Mapped(#[api_error(details)] HashMap<String, u8>),
    }
    assert_eq!(line::<E>(), "+variants=2 *:integer d?:boolean|integer");
}

#[test]
fn the_text_of_a_param_is_held_without_the_names_of_fields() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, retry = transient, message = "", param = "lines[{index:>2}].{{sku}}")]
    struct E {
        index: usize,
    }
    assert_eq!(line::<E>(), "+param=lines[{:>2}].{{sku}}");
}

#[test]
fn a_change_of_values_or_of_a_param_is_named_and_judged() {
    #[derive(Debug, ApiError)]
    #[api_error(standalone, status = 400, message = "", param = "name")]
    struct Known(#[api_error(detail = "d")] Tier, #[api_error(detail = "text")] String);

    const D: &str = r#"d:"free-trial"|"paid""#;
    for (before, expected) in [
        (
            r#"d:"free"|"paid" text:string +param=name"#.to_owned(),
            r#"true KNOWN lost the value "free" of the detail `d`: to keep it, write `#[serde(rename = "free")]` on the variant; false KNOWN has a new value "free-trial" of the detail `d`"#,
        ),
        (
            "d:string text:string +param=name".to_owned(),
            r#"false KNOWN changed the detail `d` from string to "free-trial"|"paid""#,
        ),
        (
            format!(r#"{D} text:"a" +param=name"#),
            r#"true KNOWN changed the detail `text` from "a" to string"#,
        ),
        (
            format!("{D} text:string +param=title"),
            "true KNOWN changed its param from `title` to `name`",
        ),
        (
            format!("{D} text:string +param"),
            "false KNOWN changed its param from the value of a field to `name`",
        ),
    ] {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("{}KNOWN 400 permanent {before}\n", latest())).unwrap();
        let found =
            Contract::default().errors::<super::Shop>().errors::<Known>().check_stable(&file);
        let found: Vec<_> =
            found.unwrap().iter().map(|it| format!("{} {it}", it.is_breaking())).collect();
        assert_eq!(found.join("; "), expected);
    }
}
