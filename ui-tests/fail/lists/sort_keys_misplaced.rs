#![allow(unused)]
use api_envelope::Sort;

#[derive(Clone, PartialEq, Sort)]
#[sort(of = App)]
enum Empty {}

#[derive(Clone, PartialEq, Sort)]
#[sort(of = App, rename = "app")]
enum AppSort {
    #[sort(by(id = asc), of = App)]
    Oldest(i64),
    #[sort(by(id = asc), rename = "")]
    Nameless(i64),
    #[sort(by(id = asc), columns(id = ""))]
    NoColumn(i64),
    #[sort(by(id = ascending))]
    Spelled(i64),
    #[sort(by(id = asc nulls_first))]
    Nulls(i64),
    #[sort(by(a = asc, b = asc, c = asc, d = asc, e = asc, f = asc, g = asc, h = asc, i = asc, j = asc, k = asc, l = asc, m = asc))]
    Thirteen(i64),
    #[sort(by(a = asc, b = asc, c = asc, d = asc, e = asc, f = asc, g = asc, h = asc, i = asc, j = asc, k = asc, l = asc))]
    Twelve(i64),
}

fn main() {}
