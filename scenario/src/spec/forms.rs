//! Values that may be written in more than one form.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, Deserialize, Deserializer, MapAccess, Visitor};

use crate::Invalid;
use crate::yaml::{Node, Value};

/// A single value, or a mapping. Unlike serde's `untagged`, this keeps each form's errors and positions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ShortOr<S, M> {
    Short(S),
    Mapping(M),
}

impl<'de, S: Deserialize<'de>, M: Deserialize<'de>> Deserialize<'de> for ShortOr<S, M> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Form<S, M>(PhantomData<(S, M)>);

        impl<'de, S: Deserialize<'de>, M: Deserialize<'de>> Visitor<'de> for Form<S, M> {
            type Value = ShortOr<S, M>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a single value or a mapping")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                // `raise` drops this spot, and the caller's deserializer adds the true one.
                let node =
                    Node { value: Value::Text(text.to_owned()), spot: crate::Spot { source: 0, start: 0, len: 0 } };
                S::deserialize(&node).map(ShortOr::Short).map_err(crate::yaml::raise)
            }

            fn visit_map<A: MapAccess<'de>>(self, map: A) -> Result<Self::Value, A::Error> {
                M::deserialize(MapAccessDeserializer::new(map)).map(ShortOr::Mapping)
            }
        }

        deserializer.deserialize_any(Form(PhantomData))
    }
}

impl<S: JsonSchema, M: JsonSchema> JsonSchema for ShortOr<S, M> {
    fn inline_schema() -> bool {
        true
    }

    fn schema_name() -> Cow<'static, str> {
        format!("{}Or{}", S::schema_name(), M::schema_name()).into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<S>(), generator.subschema_for::<M>()] })
    }
}

/// How many processes the emulator starts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Processes {
    #[default]
    PerCache,
    Count(u32),
}

impl FromStr for Processes {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match text.parse() {
            Ok(count @ 1..) => Ok(Self::Count(count)),
            _ if text == "per-cache" => Ok(Self::PerCache),
            _ => {
                Err(Invalid::new(format!("`{text}` is no process count"))
                    .hint("give `per-cache` or a number from 1 up"))
            }
        }
    }
}

impl<'de> Deserialize<'de> for Processes {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        crate::units::from_text(deserializer)
    }
}

impl JsonSchema for Processes {
    fn schema_name() -> Cow<'static, str> {
        "Processes".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [{ "const": "per-cache" }, { "type": "integer", "minimum": 1 }] })
    }
}
