//! Tells what can be learnt of a marked field's type, by the traits that it happens to have. As in
//! [`probe`](super::probe), a method call takes the first rank whose bounds hold.

use std::{any::type_name, marker::PhantomData, ops::Deref};

use serde::{Deserialize, Serialize};

pub use crate::error::typing::FieldType;
use crate::error::{
    shape::infer,
    typing::{Sampler, SchemaOf},
};

/// The type `T` at a rank. Each dereferences to the one below.
#[derive(Debug)]
pub struct Rank<const N: u8, T: ?Sized>(PhantomData<T>);

macro_rules! ranks {
    ($($above:literal $below:literal)*) => {$(
        impl<T: ?Sized> Deref for Rank<$above, T> {
            type Target = Rank<$below, T>;

            fn deref(&self) -> &Self::Target {
                &Rank(PhantomData)
            }
        }
    )*};
}
ranks!(3 2  2 1  1 0);

/// The first rank.
pub fn of_type<T: ?Sized>() -> Rank<3, T> {
    Rank(PhantomData)
}

#[allow(missing_docs)]
impl<T: Deserialize<'static> + Default + Serialize> Rank<3, T> {
    pub fn __api_envelope_sampler(&self) -> Sampler {
        Sampler::Parsed(infer::parse::<T>, Some(infer::make_default::<T>))
    }
}

#[allow(missing_docs)]
impl<T: Deserialize<'static> + Serialize> Rank<2, T> {
    pub fn __api_envelope_sampler(&self) -> Sampler {
        Sampler::Parsed(infer::parse::<T>, None)
    }
}

#[allow(missing_docs)]
impl<T: Default + Serialize> Rank<1, T> {
    pub fn __api_envelope_sampler(&self) -> Sampler {
        Sampler::Default(infer::make_default::<T>)
    }
}

#[cfg(feature = "utoipa")]
#[allow(missing_docs)]
impl<T: utoipa::ToSchema> Rank<2, T> {
    pub fn __api_envelope_schema(&self) -> Option<SchemaOf> {
        Some(super::utoipa_6::schema_of::<T>)
    }
}

#[cfg(feature = "utoipa-5")]
#[allow(missing_docs)]
impl<T: utoipa5::ToSchema> Rank<1, T> {
    pub fn __api_envelope_schema(&self) -> Option<SchemaOf> {
        Some(super::utoipa_5::schema_of::<T>)
    }
}

#[allow(missing_docs)]
impl<T: ?Sized> Rank<0, T> {
    pub fn __api_envelope_sampler(&self) -> Sampler {
        Sampler::None
    }

    pub fn __api_envelope_schema(&self) -> Option<SchemaOf> {
        None
    }
}

/// A type that is known only by its name.
pub fn named_type<T: ?Sized>() -> FieldType {
    FieldType::named(type_name::<T>())
}

/// A type with what its ranks gave.
pub fn probed_type<T: ?Sized>(sampler: Sampler, schema: Option<SchemaOf>) -> FieldType {
    FieldType { name: type_name::<T>(), sampler, schema }
}
