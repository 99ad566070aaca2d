//! Rows as other processes can read them. Codes mean nothing there, so interned values are spelled out, in words.

use super::row::Row;
use datalog_engine::values::{Kind, NIL, Scalar, Store, inline_code};

/// Stands before the two words of a 64-bit value. It is not the code of one that is its own code.
const WIDE: u32 = 1 << 31;

fn is_wide(kind: Kind) -> bool {
    matches!(kind, Kind::I64 | Kind::U64 | Kind::Isize | Kind::Usize | Kind::F64)
}

/// `NIL` may stand for a value of any kind.
pub fn encode(store: &Store, kinds: &[Kind], codes: &[u32]) -> Row {
    let mut words = Vec::with_capacity(kinds.len());
    let mut pending: Vec<(Kind, u32)> = kinds.iter().copied().zip(codes.iter().copied()).rev().collect();
    while let Some((kind, code)) = pending.pop() {
        match kind {
            _ if code == NIL => words.push(NIL),
            Kind::Text => {
                let bytes = store.text_bytes(code);
                words.push(bytes.len() as u32);
                words.extend(
                    bytes.chunks(4).map(|four| four.iter().rfold(0, |word, &byte| word << 8 | u32::from(byte))),
                );
            }
            Kind::I128 | Kind::U128 => words.extend([0].iter().chain(store.unpack(code).unwrap_or_default())),
            Kind::Record(shape) => {
                let (branch, fields) = store.fields(shape, code).expect("it is not `nil`");
                words.push(branch.name.and(store.unpack(code)).map_or(0, |packed| packed[0]));
                pending.extend(branch.fields.iter().map(|field| field.1).zip(fields.iter().copied()).rev());
            }
            _ if is_wide(kind) => match i64::decode(code, store) {
                value if inline_code(value).is_some() => words.push(code),
                value => words.extend([WIDE, value as u32, (value >> 32) as u32]),
            },
            _ => words.push(code),
        }
    }
    Row::new(&words)
}

pub fn decode(store: &Store, kinds: &[Kind], words: &[u32]) -> Row {
    let mut words = words.iter().copied();
    Row::of(kinds.iter().map(|&kind| value(store, kind, &mut || words.next().expect("a process sends whole rows"))))
}

fn value(store: &Store, mut kind: Kind, next: &mut dyn FnMut() -> u32) -> u32 {
    // The records that are being read, outermost first: the fields to come, and the codes so far.
    let mut open = Vec::new();
    loop {
        let mut code = match (kind, next()) {
            (_, NIL) => Some(NIL),
            (Kind::Text, len) => {
                let bytes: Vec<u8> =
                    (0..len.div_ceil(4)).flat_map(|_| next().to_le_bytes()).take(len as usize).collect();
                Some(store.text_code(&String::from_utf8_lossy(&bytes)))
            }
            (Kind::I128 | Kind::U128, _) => Some(store.pack(&[next(), next(), next(), next()])),
            (Kind::Record(shape), position) => {
                let branch = &store.shape(shape).branches[position as usize];
                open.push((branch.fields.iter(), Vec::from_iter(branch.name.map(|_| position))));
                None
            }
            (_, WIDE) if is_wide(kind) => Some((i64::from(next()) | i64::from(next()) << 32).encode(store)),
            (_, word) => Some(word),
        };
        kind = loop {
            let Some((fields, codes)) = open.last_mut() else { return code.expect("no record is open") };
            codes.extend(code);
            if let Some(field) = fields.next() {
                break field.1;
            }
            code = Some(store.pack(codes));
            open.pop();
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use datalog_ir::Constants;
    use datalog_ir::schema::{Branch, Shape};

    const TREE: Kind = Kind::Record(0);
    const LIST: Kind = Kind::Record(1);

    fn store(texts: &[&str]) -> Store {
        let leaf = Branch { name: Some("Leaf"), fields: Vec::new() };
        let node = Branch { name: Some("Node"), fields: vec![("below", TREE), ("list", LIST)] };
        let cons = Branch { name: None, fields: vec![("head", Kind::Text), ("tail", LIST)] };
        let shapes = [Shape { name: "Tree", branches: vec![leaf, node] }, Shape { name: "List", branches: vec![cons] }];
        let constants =
            Constants { texts: texts.iter().map(|text| text.to_string()).collect(), ..Constants::default() };
        Store::new(&constants, shapes.into())
    }

    #[test]
    fn a_row_means_the_same_in_another_store() {
        let kinds = [Kind::Text, Kind::I64, Kind::I64, Kind::F64, Kind::U32, Kind::I128, TREE];
        let texts =
            ["naïve", "-1", "-9000000000", "-0.25", "2147483648", "-5", "$Node($Node($Leaf, nil), [a, [b, nil]])"];
        let [here, there] = [store(&[]), store(&["other", "b"])];
        let codes = |store: &Store| {
            Vec::from_iter(kinds.iter().zip(texts).map(|(&kind, text)| store.parse(kind, text).unwrap()))
        };
        let sent = encode(&here, &kinds, &codes(&here));
        assert_eq!(decode(&there, &kinds, sent.cells()).cells(), codes(&there));
        assert_eq!(encode(&there, &kinds, &codes(&there)), sent);
    }
}
