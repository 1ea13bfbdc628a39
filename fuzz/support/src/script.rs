use arbitrary::{Arbitrary, Result, Unstructured};

/// It is in every dictionary, and in no UTF-8.
const SEPARATOR: u8 = 0xfe;

/// The steps that the rest of the input spells.
///
/// An arbitrary `Vec` ends at one bit, and one inserted byte changes all its later items. A script
/// is read to the end, and a mutation stays between two separators, so long scripts can evolve.
#[derive(Debug)]
pub struct Script<T>(pub Vec<T>);

impl<'a, T: Arbitrary<'a>> Arbitrary<'a> for Script<T> {
    fn arbitrary(input: &mut Unstructured<'a>) -> Result<Self> {
        let mut steps = Vec::new();
        for mut passage in rest(input)?.split(|byte| *byte == SEPARATOR).map(Unstructured::new) {
            while !passage.is_empty() {
                steps.push(passage.arbitrary()?);
            }
        }
        Ok(Self(steps))
    }
}

/// For `#[arbitrary(with = rest)]`: the bytes up to the next separator, with no length to keep right.
pub fn rest<'a>(input: &mut Unstructured<'a>) -> Result<&'a [u8]> {
    input.bytes(input.len())
}

/// [`rest`], as far as it is UTF-8.
pub fn rest_as_text<'a>(input: &mut Unstructured<'a>) -> Result<&'a str> {
    Ok(rest(input)?.utf8_chunks().next().map_or("", |chunk| chunk.valid()))
}
