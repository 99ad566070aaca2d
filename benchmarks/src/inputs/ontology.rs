//! A terminology in normal form.

use super::{Facts, Random, distinct};

/// A tree of classes, some with a second parent or a part, and definitions that pick out classes by their parts.
pub fn terminology() -> Facts {
    const CLASSES: u32 = 8_000;
    const ROLES: u32 = 200;
    let mut random = Random::default();
    let (class, role) = (|nth: u32| format!("class{nth}"), |nth: u32| format!("role{nth}"));
    let (mut told, mut some, mut both, mut negative) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for nth in 1..CLASSES {
        told.push([class(nth), class(nth / 3)]);
        told.extend(random.chance(0.15).then(|| [class(nth), class(random.below(nth / 3 + 1))]));
        let (restriction, definition) = (format!("some{nth}"), format!("both{nth}"));
        if random.chance(0.4) {
            some.push([restriction.clone(), role(random.skewed(ROLES)), class(random.below(nth))]);
            told.push([class(nth), restriction.clone()]);
            if random.chance(0.5) {
                both.push([definition.clone(), class(random.below(nth / 3 + 1)), restriction.clone()]);
                negative.extend([[restriction], [definition]]);
            }
        }
    }
    let above = |nth: u32| std::iter::successors(Some(nth), |&below| (below > 0).then_some(below / 4));
    Facts::default()
        .with("named", (0..CLASSES).map(|nth| [class(nth)]))
        .with("negative", negative)
        .with("told", distinct(told))
        .with("both", both)
        .with("some", some)
        .with("subrole", (0..ROLES).flat_map(|nth| above(nth).map(move |sup| [role(nth), role(sup)])))
}
