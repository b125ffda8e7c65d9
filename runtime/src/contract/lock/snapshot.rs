//! What a lock file holds, and what a contract would put there.

use std::collections::{BTreeMap, BTreeSet};

use super::{format::FORMAT, list::ListPromise, promise::Promise, sorts::SortNames};
use crate::{
    PageStyle, Style,
    contract::{Catalog, Contract},
};

/// The content of a lock file.
#[derive(Debug, Default)]
pub(super) struct Snapshot {
    /// Format 1 has only the names of details. Format 2 has their types, but no values of enums, no text of a
    /// param and no `page-links`.
    pub(super) format: u32,
    pub(super) style: String,
    /// Those of [`SETTINGS`](super::format::SETTINGS) that the contract has.
    pub(super) settings: BTreeMap<&'static str, String>,
    pub(super) sorts: Vec<SortNames>,
    pub(super) lists: BTreeMap<String, ListPromise>,
    pub(super) codes: BTreeMap<String, Promise>,
    pub(super) retired: BTreeSet<String>,
    /// The user's own comments, by the start of the line that they stand above. The others are under `""`.
    pub(super) comments: BTreeMap<String, Vec<String>>,
}

impl Snapshot {
    /// The contract as a file of this format sees it, with the tombstones and the comments of the old file.
    ///
    /// Its lists are there whatever the format. A program that names one has changed, and needs an update.
    #[inline]
    pub(super) fn of(
        contract: &Contract,
        catalog: &Catalog,
        old: Option<&Self>,
        format: u32,
    ) -> Self {
        let terms = &contract.0;
        let sorts = terms.sorts.iter().map(|sorts| SortNames {
            label: Some(sorts.name.to_owned()),
            names: PageStyle::default()
                .sort_values(sorts.all)
                .map(|(.., name)| name.to_owned())
                .collect(),
        });
        let lists = terms.lists.iter();
        let codes = catalog.entries().iter();
        let tombstones = old.into_iter().flat_map(|old| old.retired.iter().cloned());
        Self {
            format,
            style: style(contract),
            settings: settings(contract, format).collect(),
            sorts: sorts.collect(),
            lists: lists
                .map(|it| (it.name.clone(), ListPromise::of(it.list, &terms.pages)))
                .collect(),
            codes: codes
                .map(|entry| (entry.code().to_owned(), Promise::of(entry, terms.style, format)))
                .collect(),
            retired: catalog.retired().map(str::to_owned).chain(tombstones).collect(),
            comments: old.map(|old| old.comments.clone()).unwrap_or_default(),
        }
    }

    /// The codes that have details of an unknown type.
    #[inline]
    pub(super) fn untyped(&self) -> impl Iterator<Item = &String> {
        let codes = self.codes.iter().filter(|_| self.format == FORMAT);
        codes.filter(|(_, promise)| promise.details.has_unknown_part()).map(|(code, _)| code)
    }
}

/// The settings that are not the default.
#[inline]
fn settings(contract: &Contract, format: u32) -> impl Iterator<Item = (&'static str, String)> {
    let template =
        if let Style::Template(template) = contract.0.style { Some(template) } else { None };
    let headers = &contract.0.headers;
    let omitted: Vec<&str> = headers.omitted.iter().map(|name| name.as_str()).collect();
    let pages = &contract.0.pages;
    let renamed =
        pages.params().filter(|param| PageStyle::default().params().all(|usual| usual != *param));
    let renamed: Vec<String> = renamed.map(|(part, name)| format!("{part}:{name}")).collect();
    // The base itself often differs between deployments, so only its form is held.
    let links = pages.link_base.map(|base| if base.starts_with('/') { "path" } else { "url" });
    let all = [
        ("body", template.map(|template| template.text.to_owned())),
        ("base", template.map(|template| template.base.name())),
        ("content-type", template.and_then(|template| template.content_type).map(str::to_owned)),
        ("request-id", headers.request_id.as_ref().map(ToString::to_string)),
        ("omitted", (!omitted.is_empty()).then(|| omitted.join(" "))),
        ("page", (!pages.has_stock_body()).then(|| pages.template.text.to_owned())),
        ("page-params", (!renamed.is_empty()).then(|| renamed.join(" "))),
        ("page-over-max", pages.refuses_over_max.then(|| "400".to_owned())),
        ("page-links", links.filter(|_| format > 2).map(str::to_owned)),
    ];
    all.into_iter().filter_map(|(name, value)| Some((name, value?)))
}

/// Clients of `Problem` switch on `type`, so its base is part of the style.
#[inline]
fn style(contract: &Contract) -> String {
    let name = contract.0.style.name();
    match (&contract.0.type_base, contract.0.style) {
        (Some(base), Style::Problem) => format!("{name} {base}"),
        _ => name,
    }
    .trim_end()
    .to_owned()
}
