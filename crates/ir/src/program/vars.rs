//! Sets of the variables of one rule.

use super::VarId;

/// A sorted list. These sets are small and are made in many places, each of which would compile a tree of its own.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Vars(Vec<VarId>);

impl Vars {
    pub fn new() -> Vars {
        Vars::default()
    }

    #[inline(never)]
    pub fn contains(&self, var: &VarId) -> bool {
        self.0.binary_search(var).is_ok()
    }

    /// Says whether it is new.
    #[inline(never)]
    pub fn insert(&mut self, var: VarId) -> bool {
        self.0.binary_search(&var).inspect_err(|&place| self.0.insert(place, var)).is_err()
    }

    pub fn retain(&mut self, keeps: impl FnMut(&VarId) -> bool) {
        self.0.retain(keeps);
    }

    pub fn is_disjoint(&self, other: &Vars) -> bool {
        !self.iter().any(|var| other.contains(var))
    }
}

impl std::ops::Deref for Vars {
    type Target = [VarId];

    fn deref(&self) -> &[VarId] {
        &self.0
    }
}

impl<V: std::borrow::Borrow<VarId>> Extend<V> for Vars {
    fn extend<I: IntoIterator<Item = V>>(&mut self, vars: I) {
        for var in vars {
            self.insert(*var.borrow());
        }
    }
}

impl FromIterator<VarId> for Vars {
    fn from_iter<I: IntoIterator<Item = VarId>>(vars: I) -> Vars {
        let mut set = Vars::new();
        set.extend(vars);
        set
    }
}

impl<const N: usize> From<[VarId; N]> for Vars {
    fn from(vars: [VarId; N]) -> Vars {
        Vars::from_iter(vars)
    }
}

impl IntoIterator for Vars {
    type Item = VarId;
    type IntoIter = std::vec::IntoIter<VarId>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

/// Defines an operator by whether a variable is in the result, given whether it is in either operand.
macro_rules! operators {
    ($($Trait:ident $method:ident: $keeps:expr;)*) => {$(
        impl std::ops::$Trait for &Vars {
            type Output = Vars;

            #[inline]
            fn $method(self, other: &Vars) -> Vars {
                self.iter().chain(other.iter()).copied().filter(|var| $keeps(self.contains(var), other.contains(var))).collect()
            }
        }
    )*};
}

operators! {
    BitAnd bitand: |left, right| left && right;
    BitOr bitor: |left, right| left || right;
    BitXor bitxor: |left, right| left != right;
    Sub sub: |left, right: bool| left && !right;
}
