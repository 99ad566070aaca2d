//! The fields of each type that a planned program holds. The patterns here are exhaustive, so none can be forgotten.

use super::Codec;
use crate::{dataflow, plan, planned, program, revisable, schema, span, why};

macro_rules! structs {
    (in $module:ident; $($Type:ident $({ $($named:ident)* })? $(( $($unnamed:ident)* ))?)*) => {$(
        impl Codec for $module::$Type {
            #[inline]
            fn encode(&self, out: &mut Vec<u8>) {
                let Self $({ $($named),* })? $(( $($unnamed),* ))? = self;
                $($($named.encode(out);)*)? $($($unnamed.encode(out);)*)?
            }

            #[inline(never)]
            fn decode(bytes: &mut &[u8]) -> Self {
                $($(let $named = Codec::decode(bytes);)*)? $($(let $unnamed = Codec::decode(bytes);)*)?
                Self $({ $($named),* })? $(( $($unnamed),* ))?
            }
        }
    )*};
}

macro_rules! enums {
    (
        in $module:ident;
        $($Type:ident { $($Variant:ident $({ $($named:ident)* })? $(( $($unnamed:ident)* ))?),* })*
    ) => {$(
        const _: () = {
            enum Tag { $($Variant),* }

            impl Codec for $module::$Type {
                #[inline]
                fn encode(&self, out: &mut Vec<u8>) {
                    match self {$(
                        Self::$Variant $({ $($named),* })? $(( $($unnamed),* ))? => {
                            (Tag::$Variant as usize).encode(out);
                            $($($named.encode(out);)*)? $($($unnamed.encode(out);)*)?
                        }
                    )*}
                }

                #[inline(never)]
                fn decode(bytes: &mut &[u8]) -> Self {
                    match [$(Tag::$Variant),*][usize::decode(bytes)] {$(
                        Tag::$Variant => {
                            $($(let $named = Codec::decode(bytes);)*)? $($(let $unnamed = Codec::decode(bytes);)*)?
                            Self::$Variant $({ $($named),* })? $(( $($unnamed),* ))?
                        }
                    )*}
                }
            }
        };
    )*};
}

structs! {
    in span;
    Span { file start end }
}

structs! {
    in planned;
    PlannedProgram { constants shapes sites inputs facts outputs whole output_needs with_answers kept queries why
        dataflow routines library_functors wraps is_souffle unread_inputs fact_dir output_dir }
    Constants { texts wide records }
    Site { relation rule location }
    Input { heading types }
    KeptRelation { recipe types }
    Facts { arity codes }
    Output { heading prints_size }
    PlannedQuery { heading parameters given answering in_whole reusing repeats races }
    InWhole { result needs }
    Answering { method kept plan }
}

enums! {
    in planned;
    Recipe { Facts(a), Derived { result needs inputs uses_seed uses_codes is_classes } }
}

structs! {
    in schema;
    Shape { name branches }
    Branch { name fields }
    Heading { name columns directives }
}

enums! {
    in schema;
    Kind { I8, I16, I32, I64, I128, Isize, U8, U16, U32, U64, U128, Usize, F32, F64, Bool, Char, Text, Record(a),
        Opaque }
}

structs! {
    in program;
    Unpacking { column tag }
    Shape { name branches }
    Branch { name fields }
    Rust { span text }
    Constant { ty value }
    Relation { name span docs columns origin source semantics outputs print_size limit acyclic is_inline turn }
    Turn { stratum phase part }
    Column { name ty }
    VarId(a)
    Rule { head body goals unless vars span drops_failures plans }
    Var { name ty span }
    Atom { relation args span }
    Aggregate { fold result value body group span }
    Goal { left right direction span }
    RelationId(a)
}

enums! {
    in program;
    Type { Scalar(a), Text, Record(a), Own(a), Inferred }
    Scalar { I8, I16, I32, I64, I128, Isize, U8, U16, U32, U64, U128, Usize, F32, F64, Bool, Char }
    Value { Integer(a), Float(a), Bool(a), Char(a), Text(a), Nil, Record { branch fields } }
    Comparison { Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual }
    Op { Arithmetic(a), Bits(a), Logic(a), Min, Max, Convert, Cat, Strlen, Substr, Ord, Contains, Match, Autoinc,
        Function(a), Range, Call(a), Foreign(a), Routine(a), Rust { code names form } }
    Function { Abs, Float(a), Lower, Upper, Trim, Replace, StartsWith, EndsWith, IndexOf, Capture, Split, ToDays, ToDate }
    FloatFunction { Floor, Ceil, Round, Sqrt, Exp, Ln }
    Arithmetic { Add, Sub, Mul, Div, Rem, Pow }
    Bits { And, Or, Xor, Not, ShiftLeft, ShiftRight, ShiftRightUnsigned }
    Form { Value, Each, Pattern(a b) }
    Fold { Count, Sum, Min, Max, Mean, Concat(a), User(a), Routine(a) }
    Source { Rules, Input { name directives }, Facts(a), Call, Kept, Fields(a b) }
    Origin { Written, PartOf(a), Parameters, Dominated, Candidates(a), Due(a), Vetoes(a), Choices(a), Classes(a),
        Waiting(a), Found { asked part }, Constants, Auxiliary }
    Phase { Choose, Improve, Read }
    Semantics { Set, Equivalence, Lattice(a), Choice { keys cost } }
    Join { Min, Max, First, Last, Trait, Function(a) }
    Term { Var(a), Const(a), Any }
    Literal { Atom(a), Negated(a), Compare(a b c), Compute { op args results }, Record { whole shape branch fields
        }, Aggregate(a) }
    Direction { Least, Most }
    Method { Auto, Full, Magic, SupplementaryMagic, Qsq, Counting, MagicCounting { classes integrated } }
    Classes { Basic, Single, Multiple, Recurring }
}

structs! {
    in plan;
    SourceId(a) DomainId(a) MapId(a) LogId(a) IndexId(a) LookupId(a) KeptIndexId(a) QueueId(a) ScratchId(a)
        MemoId(a) RoutineId(a) SiteId(a) RegisterId(a) SetId(a)
    Plan { sources domains maps logs indexes lookups kept_indexes queues scratches memos strata results revisable }
    Product { stored numbered packed }
    Source { name relation arity origin is_probed }
    Domain { columns constants clustering }
    Clustering { links members }
    Map { name label arity set_column dense_keys universe order is_equivalence }
    ValueOrder { direction ty }
    Label { relation key rest }
    Log { name arity }
    Index { label key rest dense_keys is_distinct order kept_by }
    IndexOrder { by second summed need takes_prefixes }
    OrderedColumn { place ty domain }
    Lookup { label dense_keys of_slots }
    KeptIndex { label source key }
    Build { index from key rest site }
    Queue { label discipline direction cost columns width dependencies vetoes needs_only_vetoes has_unique_key }
    Veto { map places tag }
    Keyed { name keys types domains rules waits }
    Dependency { left right dense_keys }
    Stratum { member relations is_shared is_beside_previous reads builds schedule last_indexes last_relations }
    Worklist { initial deltas turns greedy stops gates }
    Greedy { log columns is_read look_ahead is_spanning chain }
    Chain { ends items next_end }
    LookAhead { index width in_log in_candidate onward }
    Gate { filled drained builds }
    Stop { relation rows }
    Delta { of updates rules feeds gates trigger_groups sharing waits }
    TriggerGroup { column source triggers }
    TriggerSource { relation column by }
    Trigger { constants rules }
    Demand { asked found }
    LatticeOrder { best carried graph }
    KeyGraph { place arcs }
    Sweep { nodes place arcs site }
    Choice { queues commit feeds }
    Equation { relation next delta first_round later_rounds readers updates site }
    Classify { method source arcs counting magic kinds }
    Routine { site text writes uses slot_lookups is_shared variant spellings registers sets steps }
    Register { name ty holds span }
    Argument { ty code constant span }
    Outcome { ty span action }
    SetOf { map slot }
    ScanKeys { map among key set is_striped is_split }
    Range { index slot limits }
    NewSet { set scratch prefetch }
    Compute { op args results on_failure }
    Aggregate { fold value_type folds_ranges steps memo result on_failure }
    Improvement { slot join value stored domain best }
    Offer { sides cost is_keyed_cost sorts values row }
}

enums! {
    in plan;
    SourceOrigin { Input(a), Facts(a), Given(a), InputTable(a), KeptTable(a), Fields(a b) }
    Stored { Source(a), Map(a), Log(a) }
    StoredConstant { Code(a), Id(a b) }
    RowIndex { Compressed(a), Growing(a), Kept(a) }
    Built { Compressed(a), Sets(a), Growing(a) }
    Discipline { Batches, Sorted, SortedWhole, Heap, DelayedMerge }
    Cost { Key { bits }, Values(a) }
    CandidateColumn { Stored(a), InKey { scalar shift } }
    Schedule { Worklist(a), Rounds { semi_naive in_place equations stops }, Classify(a) }
    Growing { Map(a b), Equivalence(a), Log(a) }
    KeyOrder { Arrival, Sweep(a), Lattice(a) }
    Best { Earliest, Number, Text(a b) }
    Sharing { Alone, Batches, Stripes { filters are_joined } }
    Turn { Choose { rivals demand }, Release(a), KeyByKey { members memos } }
    Target { Map(a), Log(a), Lookup(a), Queue(a), Results }
    Resource { Stored(a), Rows(a), Domain(a), Scratch(a), Caches }
    Holds { Id(a), Code, Value }
    Operand { Register(a), CodeOfId(a b), CodeOfValue(a), Code(a), Constant { code spelling }, IdOfConstant { domain
        number spelling } }
    Match { Bind(a), Test(a), Ignore }
    Action { BindValue(a), TestValue(a), MatchCode(a) }
    Slot { Only, Dense(a), Hashed(a) }
    KeyMatch { Dense(a), Hashed(a) }
    Condition { Member(a b), HasKey(a), HasRows(a b), InTable(a b), NotEmpty(a), InSet(a b), Same(a b), Compare(a b)
        }
    Step { MatchGiven(a), MatchArguments(a), ScanGiven(a), TakeDelta { map key set }, ScanKeys(a), LookUpSet { from
        set }, ScanIndex { index slot row is_split }, ScanRange { range visit row }, Filter { condition negated },
        ForEachId { set register is_split prefetch }, Narrow { from by negated into }, Copy { from into }, Gather {
        steps into }, Exists(a), Pack { fields record }, Unpack { record fields }, Compute(a), Call { function args
        results on_failure }, Aggregate(a), Insert(a), Add(a b), Found, Fold(a), FoldRange(a), Return(a),
        ReturnJoin(a b), Fail }
    Monotone { Plus, Minus, SubtractedFrom, Times, DividedBy }
    OrderNeed { Exact, ManyLookUps, OneLookUp }
    Side { Above, Below, Within }
    Visit { Ascending, Descending, Best }
    Values { One(a), Set(a) }
    Insertion { Add(a b), Equate(a b), Improve(a), Append { row is_chosen }, Push(a b), Offer(a) }
}

structs! {
    in revisable;
    Revisable { relations shapes reads layouts constants indexes variants }
    Layout { stored set_column domains }
    Variant { rule delta order }
    Index { relation kind key rest is_distinct }
    Ordered { by second summed need takes_prefixes }
}

enums! {
    in revisable;
    IndexKind { Compressed, Ordered(a), Sets, Growing, Slots, Kept }
}

structs! {
    in why;
    Explainable { plan relations clauses reads roots core }
    Core { relations rules meanings }
    Relation { name columns planned in_core table seeds keys revision }
    Clause { origin level rule notes unless }
    Goal { left text }
    Text { parts holes named }
}

enums! {
    in why;
    Table { Result(a), Input(a), Facts(a) }
    Revision { Never, Lattice(a), Subsumption(a) }
    Origin { Written { text file line }, Reflexivity, Symmetry, Transitivity, Subsumption }
    View { Finished, Derived, Passing, Links, Ever }
    Meaning { Seed(a), Rows(a b), None }
    Note { Atom(a), Negated, Condition(a), Record(a), Aggregate { text picks_one }, Choice(a), Unchecked(a) }
}

structs! {
    in dataflow;
    Dataflow { nodes sources parameters sinks faults fingerprint }
    Sink { node kinds }
    Node { op recursion }
    Test(a b c)
}

enums! {
    in dataflow;
    Op { Source(a), Facts(a b), Variable(a), Leave(a), Select { from tests out }, Union(a), Minus(a b), Call { from
        width function args results }, Arrange { from key value kinds }, Reduce(a b), Rows { from widths relation },
        Join { left right widths out } }
    Cell { Column(a), Code(a) }
    Reducer { Distinct, Lattice(a), Fold(a) }
}
