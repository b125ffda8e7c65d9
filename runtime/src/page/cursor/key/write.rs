use std::fmt::{self, Display, Write as _};

use serde::{Serialize, Serializer, ser};

use super::{Error, tag};

pub(super) struct Writer<'a>(pub(super) &'a mut Vec<u8>);

impl Writer<'_> {
    #[inline]
    fn tag(&mut self, tag: u8) -> &mut Self {
        self.0.push(tag);
        self
    }

    #[inline]
    fn number(&mut self, mut number: u64) -> &mut Self {
        while number >= 0x80 {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.tag(number as u8)
    }

    #[inline]
    fn wide_number(&mut self, mut number: u128) -> &mut Self {
        while number > u128::from(u64::MAX) {
            self.0.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.number(number as u64)
    }

    #[inline]
    fn bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.0.extend_from_slice(bytes);
        Ok(())
    }

    #[inline]
    fn variant(&mut self, name: &str) -> Result<&mut Self, Error> {
        self.tag(tag::VARIANT).serialize_str(name)?;
        Ok(self)
    }
}

impl fmt::Write for Writer<'_> {
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.0.extend_from_slice(text.as_bytes());
        Ok(())
    }

    #[inline]
    fn write_char(&mut self, letter: char) -> fmt::Result {
        if !letter.is_ascii() {
            return self.write_str(letter.encode_utf8(&mut [0; 4]));
        }
        self.0.push(letter as u8);
        Ok(())
    }
}

macro_rules! integers {
    ($($unsigned:ident $u:ident $utag:ident, $signed:ident $i:ident $itag:ident;)*) => {$(
        #[inline]
        fn $unsigned(self, value: $u) -> Result<(), Error> {
            self.tag(tag::$utag).wide_number(value.into()).bytes(&[])
        }
        #[inline]
        fn $signed(self, value: $i) -> Result<(), Error> {
            let zigzag = ((value << 1) ^ (value >> ($i::BITS - 1))) as $u;
            self.tag(tag::$itag).wide_number(zigzag.into()).bytes(&[])
        }
    )*};
}

impl Serializer for &mut Writer<'_> {
    type Ok = ();
    type Error = Error;
    type SerializeSeq = Self;
    type SerializeTuple = Self;
    type SerializeTupleStruct = Self;
    type SerializeTupleVariant = Self;
    type SerializeMap = Self;
    type SerializeStruct = Self;
    type SerializeStructVariant = Self;

    #[inline]
    fn is_human_readable(&self) -> bool {
        false
    }

    integers! {
        serialize_u8 u8 U8, serialize_i8 i8 I8;
        serialize_u16 u16 U16, serialize_i16 i16 I16;
        serialize_u32 u32 U32, serialize_i32 i32 I32;
        serialize_u64 u64 U64, serialize_i64 i64 I64;
        serialize_u128 u128 U128, serialize_i128 i128 I128;
    }

    #[inline]
    fn serialize_bool(self, value: bool) -> Result<(), Error> {
        self.bytes(&[if value { tag::TRUE } else { tag::FALSE }])
    }

    #[inline]
    fn serialize_f32(self, value: f32) -> Result<(), Error> {
        self.tag(tag::F32).bytes(&value.to_be_bytes())
    }

    #[inline]
    fn serialize_f64(self, value: f64) -> Result<(), Error> {
        self.tag(tag::F64).bytes(&value.to_be_bytes())
    }

    #[inline]
    fn serialize_char(self, value: char) -> Result<(), Error> {
        self.serialize_str(value.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(self, value: &str) -> Result<(), Error> {
        self.tag(tag::STR).number(value.len() as u64).bytes(value.as_bytes())
    }

    /// A timestamp comes this way, and serde would make a `String` of it first.
    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Result<(), Error> {
        let start = self.tag(tag::STR).0.len();
        write!(self, "{value}").map_err(ser::Error::custom)?;
        // The length belongs before the text, but is known only now.
        let len = self.0.len() - start;
        let prefix = self.number(len as u64).0.len() - start - len;
        self.0[start..].rotate_right(prefix);
        Ok(())
    }

    #[inline]
    fn serialize_bytes(self, value: &[u8]) -> Result<(), Error> {
        self.tag(tag::BYTES).number(value.len() as u64).bytes(value)
    }

    #[inline]
    fn serialize_none(self) -> Result<(), Error> {
        self.bytes(&[tag::NONE])
    }

    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Result<(), Error> {
        value.serialize(self.tag(tag::SOME))
    }

    #[inline]
    fn serialize_unit(self) -> Result<(), Error> {
        self.bytes(&[tag::UNIT])
    }

    #[inline]
    fn serialize_unit_struct(self, _: &'static str) -> Result<(), Error> {
        self.serialize_unit()
    }

    #[inline]
    fn serialize_unit_variant(self, _: &str, _: u32, name: &'static str) -> Result<(), Error> {
        self.variant(name)?.serialize_unit()
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(
        self,
        _: &str,
        value: &T,
    ) -> Result<(), Error> {
        value.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &str,
        _: u32,
        name: &'static str,
        value: &T,
    ) -> Result<(), Error> {
        value.serialize(self.variant(name)?)
    }

    #[inline]
    fn serialize_seq(self, _: Option<usize>) -> Result<Self, Error> {
        Ok(self.tag(tag::SEQ))
    }

    #[inline]
    fn serialize_tuple(self, _: usize) -> Result<Self, Error> {
        Ok(self.tag(tag::SEQ))
    }

    #[inline]
    fn serialize_tuple_struct(self, _: &str, _: usize) -> Result<Self, Error> {
        Ok(self.tag(tag::SEQ))
    }

    #[inline]
    fn serialize_tuple_variant(self, _: &str, _: u32, name: &str, _: usize) -> Result<Self, Error> {
        Ok(self.variant(name)?.tag(tag::SEQ))
    }

    #[inline]
    fn serialize_map(self, _: Option<usize>) -> Result<Self, Error> {
        Ok(self.tag(tag::MAP))
    }

    #[inline]
    fn serialize_struct(self, _: &str, _: usize) -> Result<Self, Error> {
        Ok(self.tag(tag::MAP))
    }

    #[inline]
    fn serialize_struct_variant(
        self,
        _: &str,
        _: u32,
        name: &str,
        _: usize,
    ) -> Result<Self, Error> {
        Ok(self.variant(name)?.tag(tag::MAP))
    }
}

macro_rules! compounds {
    ($($compound:ident { $($method:ident($($name:ident)?))* })*) => {$(
        impl ser::$compound for &mut Writer<'_> {
            type Ok = ();
            type Error = Error;

            $(fn $method<T: Serialize + ?Sized>(
                &mut self,
                $($name: &'static str,)?
                value: &T,
            ) -> Result<(), Error> {
                $(self.serialize_str($name)?;)?
                value.serialize(&mut **self)
            })*

            #[inline]
            fn end(self) -> Result<(), Error> {
                self.bytes(&[tag::END])
            }
        }
    )*};
}

compounds! {
    SerializeSeq { serialize_element() }
    SerializeTuple { serialize_element() }
    SerializeTupleStruct { serialize_field() }
    SerializeTupleVariant { serialize_field() }
    SerializeMap { serialize_key() serialize_value() }
    SerializeStruct { serialize_field(name) }
    SerializeStructVariant { serialize_field(name) }
}
