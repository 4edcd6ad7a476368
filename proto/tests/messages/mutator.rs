//! Makes up and changes encoded messages by their descriptors, so that a new field is tried without a word here.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use prost::Message;
use prost::encoding::{self, WireType};
use prost_types::field_descriptor_proto::{Label, Type};
use prost_types::{DescriptorProto, FieldDescriptorProto, FileDescriptorSet};
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

const PREFIX: &str = ".cachetree.internal.";

/// By name within the package.
static MESSAGES: LazyLock<BTreeMap<String, DescriptorProto>> = LazyLock::new(|| {
    let all = FileDescriptorSet::decode(&include_bytes!(concat!(env!("OUT_DIR"), "/all.bin"))[..]).unwrap();
    let internal = all.file.into_iter().filter(|file| file.package() == "cachetree.internal");
    let mut messages = BTreeMap::new();
    for message in internal.flat_map(|file| file.message_type) {
        for entry in &message.nested_type {
            messages.insert(format!("{}.{}", message.name(), entry.name()), entry.clone());
        }
        messages.insert(message.name().to_owned(), message);
    }
    messages
});

fn inner_message(field: &FieldDescriptorProto) -> Option<&str> {
    if field.r#type() == Type::Message { field.type_name().strip_prefix(PREFIX) } else { None }
}

/// One field of an encoded message.
struct Field<'a> {
    descriptor: &'static FieldDescriptorProto,
    /// With its key.
    whole: &'a [u8],
}

impl<'a> Field<'a> {
    fn all(message: &str, mut bytes: &'a [u8]) -> Vec<Self> {
        let mut fields = Vec::new();
        while !bytes.is_empty() {
            let start = bytes;
            let (number, kind) = encoding::decode_key(&mut bytes).unwrap();
            encoding::skip_field(kind, number, &mut bytes, Default::default()).unwrap();
            let descriptor = MESSAGES[message].field.iter().find(|it| it.number() as u32 == number).unwrap();
            fields.push(Self { descriptor, whole: &start[..start.len() - bytes.len()] });
        }
        fields
    }

    /// The name and the bytes of the message that it holds.
    fn inner(&self) -> Option<(&'static str, &'a [u8])> {
        let (name, mut bytes) = (inner_message(self.descriptor)?, self.whole);
        encoding::decode_key(&mut bytes).unwrap();
        encoding::decode_varint(&mut bytes).unwrap();
        Some((name, bytes))
    }
}

/// Adds the fields that `message` can hold at any depth, as `Message.field`.
pub(crate) fn possible_fields(message: &str, fields: &mut BTreeSet<String>) {
    for field in &MESSAGES[message].field {
        fields.insert(format!("{message}.{}", field.name()));
        inner_message(field).into_iter().for_each(|inner| possible_fields(inner, fields));
    }
}

/// The same for those that `bytes` do hold.
pub(crate) fn present_fields(message: &str, bytes: &[u8], fields: &mut BTreeSet<String>) {
    for field in Field::all(message, bytes) {
        fields.insert(format!("{message}.{}", field.descriptor.name()));
        field.inner().into_iter().for_each(|(inner, bytes)| present_fields(inner, bytes, fields));
    }
}

pub(crate) struct Mutator {
    pub(crate) dice: Pcg64Mcg,
    /// The chance that a number is one at which arithmetic tends to break.
    pub(crate) wildness: f64,
}

impl Mutator {
    pub(crate) fn new(seed: u64, wildness: f64) -> Self {
        Self { dice: Pcg64Mcg::seed_from_u64(seed), wildness }
    }

    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        *choices.choose(&mut self.dice).unwrap()
    }

    pub(crate) fn make_up(&mut self, message: &str) -> Vec<u8> {
        let is_choice = |field: &&FieldDescriptorProto| field.oneof_index.is_some() && !field.proto3_optional();
        let (choices, others): (Vec<_>, Vec<_>) = MESSAGES[message].field.iter().partition(is_choice);
        let mut bytes = Vec::new();
        for field in choices.choose(&mut self.dice).into_iter().chain(&others) {
            let is_often_absent = field.proto3_optional() || field.label() == Label::Repeated;
            if self.dice.random_bool(if is_often_absent { 0.5 } else { 0.95 }) {
                self.write(field, &mut bytes);
            }
        }
        bytes
    }

    /// Sets or removes one field, at any depth.
    pub(crate) fn change(&mut self, message: &str, bytes: &[u8]) -> Vec<u8> {
        let (fields, mut changed) = (Field::all(message, bytes), Vec::new());
        let nested: Vec<_> = fields.iter().enumerate().filter_map(|(at, it)| Some((at, it.inner()?))).collect();
        if self.dice.random_bool(0.75)
            && let Some(&(at, (name, inner))) = nested.choose(&mut self.dice)
        {
            fields[..at].iter().for_each(|field| changed.extend(field.whole));
            write_bytes(fields[at].descriptor, &self.change(name, inner), &mut changed);
            fields[at + 1..].iter().for_each(|field| changed.extend(field.whole));
        } else if let Some(target) = MESSAGES[message].field.choose(&mut self.dice) {
            let others = fields.iter().filter(|field| field.descriptor.number != target.number);
            others.for_each(|field| changed.extend(field.whole));
            if self.dice.random_bool(0.85) {
                self.write(target, &mut changed);
            }
        }
        changed
    }

    /// Overwrites a byte, or cuts the end off, with no regard for the format.
    pub(crate) fn scratch(&mut self, bytes: &mut Vec<u8>) {
        let at = self.dice.random_range(0..=bytes.len());
        match bytes.get_mut(at) {
            Some(byte) if self.dice.random_bool(0.9) => *byte = self.dice.random(),
            _ => bytes.truncate(at),
        }
    }

    fn write(&mut self, field: &FieldDescriptorProto, out: &mut Vec<u8>) {
        let tag = field.number() as u32;
        match field.r#type() {
            Type::Message => write_bytes(field, &self.make_up(inner_message(field).unwrap()), out),
            Type::String => write_bytes(field, self.pick(&["127.0.0.1:80", "[::1]:9", "GET", "lfu"]).as_bytes(), out),
            Type::Bytes => write_bytes(field, self.pick(&[&b"a"[..], b"\xff:", b"", b"etag:\"1\"\n"]), out),
            Type::Double => encoding::double::encode(tag, &self.fraction(), out),
            Type::Float => encoding::float::encode(tag, &(self.fraction() as f32), out),
            Type::Fixed64 => encoding::fixed64::encode(tag, &self.number(), out),
            Type::Bool | Type::Enum => encoding::uint64::encode(tag, &self.dice.random_range(0..3), out),
            _ => encoding::uint64::encode(tag, &self.number(), out),
        }
    }

    fn number(&mut self) -> u64 {
        if self.dice.random_bool(self.wildness) {
            let power = self.pick(&[6, 8, 16, 30, 32, 60, 63, 64]);
            return ((1u128 << power) - self.dice.random_range(0..3)) as u64;
        }
        self.pick(&[0, 0, 1, 1, 1, 2, 2, 3, 5, 200])
    }

    fn fraction(&mut self) -> f64 {
        if self.dice.random_bool(self.wildness) {
            return self.pick(&[f64::NAN, f64::INFINITY, -1.0, 0.0, 1.0, 1e-300, 1e30]);
        }
        self.dice.random()
    }
}

fn write_bytes(field: &FieldDescriptorProto, bytes: &[u8], out: &mut Vec<u8>) {
    encoding::encode_key(field.number() as u32, WireType::LengthDelimited, out);
    encoding::encode_varint(bytes.len() as u64, out);
    out.extend(bytes);
}
