//! Constants, whose values depend on the types that inference gives them.

use datalog_ir::program::{Scalar, Type, Value};

/// A constant whose type is still open.
pub enum Pending {
    Integer { negative: bool, digits: u128, suffix: String },
    Float(f64, String),
    Text(String),
    Char(char),
    Word(String),
}

/// In a problem, `TYPE` stands for the name of the type.
pub fn value_of(pending: Pending, ty: Type) -> Result<Value, String> {
    let float = |value: f64| {
        Value::Float((if ty == Type::Scalar(Scalar::F32) { f64::from(value as f32) } else { value } + 0.0).to_bits())
    };
    Ok(match pending {
        Pending::Integer { negative, digits, .. } if ty.is_float() => {
            float(if negative { -(digits as f64) } else { digits as f64 })
        }
        Pending::Integer { negative, digits, .. } => {
            let (least, greatest) =
                if let Type::Scalar(scalar) = ty { scalar.range() } else { None }.unwrap_or((i128::MIN, u128::MAX));
            if digits > if negative { least.unsigned_abs() } else { greatest } {
                return Err(format!("this number does not fit in `TYPE`, which goes from {least} to {greatest}"));
            }
            Value::Integer(if negative { (digits as i128).wrapping_neg() } else { digits as i128 })
        }
        Pending::Float(value, _) => float(value),
        Pending::Text(text) => Value::Text(text),
        Pending::Char(value) => Value::Char(value),
        Pending::Word(word) => match (&*word, ty) {
            (_, Type::Text) => Value::Text(word),
            ("nil", Type::Inferred) => return Err("cannot tell the type of this `nil`".into()),
            ("nil", _) => Value::Nil,
            _ => Value::Bool(word == "true"),
        },
    })
}
