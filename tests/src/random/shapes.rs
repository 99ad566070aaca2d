//! Rules of the shapes that the planner rewrites or serves by ordered indexes, which seldom come up by chance.
//!
//! Each is written in a small notation: literals apart by spaces, a letter for each variable, and the head first.

use super::rng::Rng;
use datalog_reference::*;

/// The names of the relations, with their columns. The first four are inputs.
const RELATIONS: [(&str, usize); 10] =
    [("u", 1), ("e", 2), ("f", 2), ("t", 3), ("P", 2), ("Q", 3), ("R", 1), ("S", 2), ("O", 2), ("V", 2)];
const INPUTS: usize = 4;
const EQUIVALENCE: RelationId = 7;

/// Rules that give each derived relation some rows. `V` has values whose sums cannot overflow.
const SEEDS: [&str; 6] =
    ["P(ab) e(ab)", "Q(abc) t(abc)", "R(a) u(a)", "S(ab) f(ab) u(a)", "O(ab) f(ab)", "V(ab) f(ab) b>-9999 b<9999"];

/// A program has some rules of one list.
const LISTS: [&[&str]; 7] = [
    // Flows, kinds and demand.
    &[
        "P(bh) P(ah) e(ab)",
        "P(ch) P(ab) f(ac) P(bh)",
        "P(bh) P(ab) f(ac) P(ch)",
        "P(dh) P(sm) t(nsa) t(nmd) P(ah)",
        "P(dh) P(vh) e(hk) f(vn) t(knm) e(md)",
        "R(m) P(vh) e(hk) f(vn) t(knm) e(md)",
        "P(ah) P(ba) f(cb) e(ak) f(kl) P(ch) e(hm) f(ml)",
        "P(dh) R(m) t(mdk) P(kh) !u(d)",
        "Q(abh) P(ca) t(cbd) P(dh) a!=b",
        "P(dh) P(gk) t(dqg) e(pq) Q(pkh)",
    ],
    // Columns that travel together.
    &[
        "Q(bch) Q(ach) e(ab)",
        "Q(bch) Q(ach) f(ba) u(h)",
        "Q(dch) Q(ach) P(sm) t(nsa) t(nmd)",
        "Q(dch) Q(ach) e(hk) f(an) t(knm) e(md)",
        "R(a) Q(a__)",
        "P(ab) e(ab) R(a)",
        "O(ah) Q(a_h) !Q(hah)",
        "O(an) u(a) n=count{Q(ach),e(ch)}",
        "O(ab) u(a) f(bh) Q(b_h)",
    ],
    // Comparisons.
    &[
        "P(ab) u(a) e(bc) b<=a a<c",
        "P(ab) e(ac) f(bd) a<=b b<c",
        "R(a) e(ab) f(cd) c<a d>=b",
        "R(b) R(a) e(bc) b>a c<=a",
        "Q(abc) e(ab) f(ac) c>b",
        "P(ab) u(a) e(b_) b>a b<=a+2",
        "P(an) u(a) n=min:b{e(bc),b>a}",
        "P(an) e(ak) n=max:b{f(kb),b<=a,!u(b)}",
        "P(an) e(ak) n=count{t(kbc),c>=a}",
        "P(an) e(ak) n=sum:c{V(bc),b<a,b>k}",
        "P(an) u(a) n=max:c{e(bc),b<a}",
        "P(an) R(a) n=min:c{t(kbc),k>=a}",
        "R(a) e(ab) e(cb) a!=c",
        "P(an) u(a) n=sum:c{V(bc),e(bd),b<a,d!=c}",
        "P(ad) e(ak) n=max:b{f(kb),b<=a} t(kbd) b>=n",
        "P(ab) t(ase) t(bkf) a<b s<f k<e",
    ],
    // Comparisons of terms.
    &[
        "P(ab) u(a) e(bc) a<b b-a<3",
        "P(ab) e(ac) f(bd) a+b>=c",
        "P(ab) u(a) V(bc) |a-b<=2",
        "R(b) R(a) e(bc) |b-a=1",
        "P(ab) u(a) e(bc) k=a-b k/2>1 k*a<9",
        "P(ab) e(ac) e(bd) b*a<=c",
        "O(an) u(a) n=count{e(bc),b-a>0,b+1<=4}",
        "O(an) u(a) n=min:b{V(bc),a-b<2}",
        "P(ab) t(ase) t(bkf) s^k<e~f",
        "P(ab) e(_a) f(_b) |a-b<3",
        "Q(abc) u(a) e(cd) f(bk) a<b b<=c c-a<5",
        "P(ab) u(a) e(bc) b-a>0 b-a<c",
        "R(a) e(ak) n=count{f(bc),b>a,c<=k} n<1",
        "P(ab) t(ase) V(bk) f=k+a s^k<e~f",
    ],
    // Equations.
    &[
        "P(ab) u(a) e(bc) a-b=1",
        "P(ab) e(ac) f(bd) a+b=d",
        "P(ab) e(ac) f(bd) a+1=b-c",
        "P(ab) e(ac) f(bd) a-c=b+d",
        "P(ab) e(ab) k=a-1 P(kc)",
        "R(a) u(b) R(a) k=a+1 R(k)",
        "P(ab) P(ac) k=c+1 P(kb)",
        "R(b) R(a) e(bc) b-a=1",
        "O(an) u(a) n=count{e(bc),b+1=a}",
        "O(an) u(a) n=count{e(bc),a-b=1}",
    ],
    // Equivalences in a recursion.
    &[
        "S(ab) S(xy) e(xa) e(yb)",
        "S(ab) S(xy) t(kxa) t(kyb) a!=b",
        "S(ab) S(aa) e(ab)",
        "S(ab) e(ka) f(kb)",
        "R(y) R(x) S(xy)",
        "S(ab) R(a) e(ab)",
        "S(ab) P(ab)",
        "P(ab) S(ab) u(a)",
        "P(ab) S(ac) e(cb)",
    ],
    // Equivalences that are finished.
    &[
        "R(y) R(x) S(xy)",
        "P(ab) e(ax) S(xy) f(yb)",
        "O(an) u(a) n=min:b{S(ab)}",
        "O(an) e(a_) n=count{S(ba),u(b)}",
        "O(an) S(a_) n=sum:c{S(ab),V(bc)}",
        "R(a) e(ab) S(bc) !u(c)",
    ],
];

/// Consecutive seeds get consecutive pairs of shapes, so that a short run meets them all. Others of their list join them
/// by chance.
pub fn shapes_for_seed(rng: &mut Rng, seed: u64) -> Program {
    let relation = |(id, &(_, arity)): (RelationId, &(&str, usize))| Relation {
        kind: if id == EQUIVALENCE { Kind::Equivalence } else { Kind::Set },
        is_input: id < INPUTS,
        is_output: id >= INPUTS,
        ..Relation::derived(vec![Type::Number; arity])
    };
    let pairs = Vec::from_iter(LISTS.iter().flat_map(|list| list.chunks(2).map(move |pair| (list, pair))));
    let (list, pair) = pairs[(seed % pairs.len() as u64) as usize];
    let count = rng.between(0, 2);
    let others = rng.sample(list.iter().copied().filter(|shape| !pair.contains(shape)), count);
    let texts = [&SEEDS[..], pair, &others].concat();
    let rules = texts.into_iter().map(|text| rule(text, rng)).collect();
    Program { relations: RELATIONS.iter().enumerate().map(relation).collect(), rules, ..Program::default() }
}

fn rule(text: &str, rng: &mut Rng) -> Rule {
    let mut words = text.split(' ');
    let heads = Vec::from_iter(words.next().map(atom));
    let mut body = Vec::new();
    for word in words {
        body.push(literal(word, &body));
    }
    Rule { heads, body: rng.shuffled(body), goals: Vec::new(), types: vec![Type::Number; 26] }
}

/// From the loosest to the tightest. A term that starts with `|` is an absolute value.
const OPERATORS: [(char, Functor); 6] = [
    ('^', Functor::Max),
    ('~', Functor::Min),
    ('+', Functor::Add),
    ('-', Functor::Subtract),
    ('*', Functor::Multiply),
    ('/', Functor::Divide),
];

fn var(letter: &str) -> Var {
    usize::from(letter.as_bytes()[0] - b'a')
}

fn term(text: &str) -> Term {
    if let Some(inner) = text.strip_prefix('|') {
        return Term::Apply(Functor::Abs, Type::Number, vec![term(inner)]);
    }
    let operation = OPERATORS.into_iter().find_map(|(sign, functor)| Some((functor, text.split_once(sign)?)));
    match (operation, text.parse()) {
        (_, Ok(number)) => Term::integer(number),
        (Some((functor, (left, right))), _) => Term::Apply(functor, Type::Number, vec![term(left), term(right)]),
        (None, Err(_)) if text == "_" => Term::Wildcard,
        (None, Err(_)) => Term::Var(var(text)),
    }
}

fn atom(text: &str) -> Atom {
    let relation = RELATIONS.iter().position(|(name, _)| text.starts_with(name)).expect("it is a relation");
    Atom { relation, args: (2..text.len() - 1).map(|place| term(&text[place..=place])).collect() }
}

/// An aggregate shares the variables of the literals `before` it.
fn literal(text: &str, before: &[Literal]) -> Literal {
    if let Some((fold, body)) = text.strip_suffix('}').and_then(|text| text.split_once('{')) {
        let body = Vec::from_iter(body.split(',').map(|word| literal(word, &[])));
        let outside = Vec::from_iter(before.iter().flat_map(Literal::vars));
        let outer = distinct(body.iter().flat_map(Literal::vars).filter(|var| outside.contains(var)));
        let value = fold.split_once(':').map(|(_, value)| term(value));
        let folds = [("min", Fold::Best(Direction::Least)), ("max", Fold::Best(Direction::Most)), ("sum", Fold::Sum)];
        let named = folds.into_iter().find(|(name, _)| fold.contains(name)).map_or(Fold::Count, |(_, fold)| fold);
        return Literal::Aggregate(Aggregate {
            result: var(fold),
            fold: named,
            value,
            body,
            outer,
            witnesses: Vec::new(),
        });
    }
    let signs = [
        ("!=", Comparison::Unequal),
        ("<=", Comparison::AtMost),
        (">=", Comparison::AtLeast),
        ("<", Comparison::Less),
        (">", Comparison::Greater),
        ("=", Comparison::Equal),
    ];
    match signs.into_iter().find_map(|(sign, comparison)| Some((comparison, text.split_once(sign)?))) {
        Some((comparison, (left, right))) => Literal::Compare(term(left), comparison, term(right)),
        None => text.strip_prefix('!').map_or_else(|| Literal::Atom(atom(text)), |negated| Literal::Not(atom(negated))),
    }
}
