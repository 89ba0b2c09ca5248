//! What all of Stripe's objects have in common.

use std::{fmt, marker::PhantomData};

use payloom_core::Timestamp;
use serde::{
    Deserialize, Deserializer,
    de::{self, value::MapAccessDeserializer},
};

#[derive(Deserialize)]
pub(crate) struct Page<T> {
    pub(crate) data: Vec<T>,
    pub(crate) has_more: bool,
}

/// What a list is paged by.
pub(crate) trait Listed: de::DeserializeOwned {
    fn id(&self) -> &str;
}

/// Another object: its id, or all of it if `expand` asked for that.
pub(crate) enum Link<T> {
    Id(String),
    Whole(Box<T>),
}

impl<T> Link<T> {
    pub(crate) fn whole(&self) -> Option<&T> {
        match self {
            Self::Id(_) => None,
            Self::Whole(object) => Some(object),
        }
    }
}

/// Not `untagged`, whose error would hide the field that is wrong.
impl<'de, T: Deserialize<'de>> Deserialize<'de> for Link<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Either<T>(PhantomData<T>);

        impl<'de, T: Deserialize<'de>> de::Visitor<'de> for Either<T> {
            type Value = Link<T>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an id or an object")
            }

            fn visit_str<E: de::Error>(self, id: &str) -> Result<Link<T>, E> {
                Ok(Link::Id(id.to_owned()))
            }

            fn visit_map<A: de::MapAccess<'de>>(self, map: A) -> Result<Link<T>, A::Error> {
                T::deserialize(MapAccessDeserializer::new(map)).map(|it| Link::Whole(Box::new(it)))
            }
        }
        deserializer.deserialize_any(Either(PhantomData))
    }
}

pub(crate) fn time(seconds: Option<i64>) -> Option<Timestamp> {
    Timestamp::from_second(seconds?).ok()
}
