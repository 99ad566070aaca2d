//! Hover, definition, references, rename and the outline.

use super::Answer;
use super::text::{Lines, path_of};
use super::workspace::{Place, Workspace};
use datalog_frontend::Span;
use datalog_frontend::tools::symbols::{Definition, Index, Kind};
use datalog_frontend::tools::{self, is_name};
use lsp_types::{
    DocumentSymbol, DocumentSymbolParams, DocumentSymbolResponse, GotoDefinitionParams, GotoDefinitionResponse,
};
use lsp_types::{Hover, HoverContents, HoverParams, Location, MarkupContent, MarkupKind, PrepareRenameResponse};
use lsp_types::{
    ReferenceParams, RenameParams, SymbolInformation, SymbolKind, TextDocumentPositionParams, TextEdit, WorkspaceEdit,
};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

const IN_A_MACRO: &str = "a line for the preprocessor has it";

/// The places that have one name for one thing.
#[derive(Default)]
struct Named {
    name: String,
    /// Nothing for a variable.
    kind: Option<Kind>,
    /// By file and first byte, each with whether it defines the name.
    places: BTreeMap<(PathBuf, usize), bool>,
    /// Those of the programs that have any.
    indexes: Vec<std::rc::Rc<Index>>,
    /// Why it cannot be renamed.
    obstacle: Option<&'static str>,
}

fn path_at(index: &Index, span: Span) -> &Path {
    index.sources.files().nth(span.file as usize - 1).expect("the index has read this file").0
}

impl Place {
    /// The variable here, with all its uses in the clause.
    fn variable(&self) -> Option<(Span, Vec<Span>)> {
        let variables = Vec::from_iter(self.index.variables_at(self.file, self.offset));
        let &(name, own) = variables.iter().find(|(_, span)| (span.start..=span.end).contains(&self.offset))?;
        Some((own, variables.iter().filter(|other| other.0 == name).map(|other| other.1).collect()))
    }

    fn name_span(&self) -> Option<Span> {
        self.index
            .mentions_at(self.file, self.offset)
            .next()
            .map(|mention| mention.span)
            .or_else(|| Some(self.variable()?.0))
    }

    fn range(&self, span: Span) -> lsp_types::Range {
        Lines::new(self.index.sources.text_of(span.file)).range(span.range())
    }
}

impl Workspace {
    pub fn hover(&mut self, asked: HoverParams) -> Answer<Hover> {
        let Some(place) = self.place(&asked.text_document_position_params) else { return Ok(None) };
        let Some(mention) = place.index.mentions_at(place.file, place.offset).next() else { return Ok(None) };
        let definition = &place.index.definitions[mention.definition];
        let summary = self.summary(&place, definition);
        // The fence is longer than any run of backticks in the text.
        let fence = "`".repeat(summary.matches('`').count() + 3);
        let value = format!("{fence}datalog\n{summary}\n{fence}\n\n{}", comment(&place.index, definition));
        let contents =
            HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value: value.trim_end().into() });
        Ok(Some(Hover { contents, range: Some(place.range(mention.span)) }))
    }

    /// A declaration as it is written, or the columns that have been inferred.
    pub(super) fn summary(&self, place: &Place, definition: &Definition) -> String {
        let text = place.index.text(definition.whole);
        let inferred = self.signatures.get(&place.root).and_then(|signatures| signatures.get(&definition.name));
        match (definition.kind, inferred) {
            (Kind::Component, _) => text.split('{').next().unwrap_or(text).trim_end().into(),
            _ if definition.is_declared => text.into(),
            (_, Some(signature)) => signature.clone(),
            (_, None) => text.split(":-").next().unwrap_or(text).trim_end().into(),
        }
    }

    pub fn definition(&mut self, asked: GotoDefinitionParams) -> Answer<GotoDefinitionResponse> {
        let Some(place) = self.place(&asked.text_document_position_params) else { return Ok(None) };
        let Place { index, file, offset, .. } = &place;
        let links =
            index.links.iter().filter(|(name, _)| name.file == *file && (name.start..=name.end).contains(offset));
        let files = links.map(|&(_, file)| Span { file, start: 0, end: 0 });
        let definitions = index.mentions_at(*file, *offset).map(|mention| index.definitions[mention.definition].span);
        let spans = files.chain(definitions).chain(place.variable().map(|(_, uses)| uses[0]));
        let location = |span: Span| Some(Location::new(self.uri_of(path_at(index, span))?, place.range(span)));
        Ok(Some(GotoDefinitionResponse::Array(spans.filter_map(location).collect())))
    }

    /// It follows each definition into all programs that include its file.
    fn named(&mut self, at: &TextDocumentPositionParams) -> Option<Named> {
        let place = self.place(at)?;
        let span = place.name_span()?;
        let path = path_at(&place.index, span).to_path_buf();
        let mut named = Named { name: place.index.text(span).into(), ..Named::default() };
        if let Some((_, uses)) = place.variable().filter(|(own, _)| *own == span) {
            named.places =
                uses.iter().zip(0..).map(|(span, nth)| ((path.clone(), span.start as usize), nth == 0)).collect();
            named.obstacle =
                place.index.has_rust_at(place.file, place.offset).then_some("Rust in this clause may use it");
            named.obstacle = named.obstacle.or(place.index.is_in_a_macro(&named.name).then_some(IN_A_MACRO));
            named.indexes.push(place.index);
            return Some(named);
        }
        let mut waiting = vec![(path, span.start as usize)];
        while let Some((path, offset)) = waiting.pop() {
            for Place { index, file, offset, .. } in Vec::from_iter(self.places(&path, |_| offset)) {
                let Some(mention) = index.mentions_at(file, offset).next() else { continue };
                named.kind = Some(index.definitions[mention.definition].kind);
                let defining = BTreeSet::from_iter(index.definitions.iter().map(|definition| definition.span));
                for span in index.places_of(mention.definition) {
                    let key = (path_at(&index, span).to_path_buf(), span.start as usize);
                    if named.places.insert(key.clone(), defining.contains(&span)).is_none() && defining.contains(&span)
                    {
                        waiting.push(key);
                    }
                }
                named.obstacle = named.obstacle.or(index.is_in_a_macro(&named.name).then_some(IN_A_MACRO));
                named.indexes.push(index);
            }
        }
        Some(named)
    }

    /// Those of the places that `is_wanted` by whether they define the name.
    fn locations(&self, named: &Named, is_wanted: impl Fn(bool) -> bool) -> Vec<Location> {
        let places =
            Vec::from_iter(named.places.iter().filter(|(_, defines)| is_wanted(**defines)).map(|(place, _)| place));
        let mut locations = Vec::new();
        for of_one_file in places.chunk_by(|left, right| left.0 == right.0) {
            let path = &of_one_file[0].0;
            let Some(uri) = self.uri_of(path) else { continue };
            let mut files = named.indexes.iter().flat_map(|index| index.sources.files());
            let Some((_, text)) = files.find(|(own, _)| own == path) else { continue };
            let lines = Lines::new(text);
            let ranges = of_one_file.iter().map(|(_, start)| lines.range(*start..start + named.name.len()));
            locations.extend(ranges.map(|range| Location::new(uri.clone(), range)));
        }
        locations
    }

    pub fn references(&mut self, asked: ReferenceParams) -> Answer<Vec<Location>> {
        let named = self.named(&asked.text_document_position);
        Ok(named.map(|named| self.locations(&named, |defines| !defines || asked.context.include_declaration)))
    }

    pub fn prepare_rename(&mut self, at: TextDocumentPositionParams) -> Answer<PrepareRenameResponse> {
        Ok(self.place(&at).and_then(|place| Some(PrepareRenameResponse::Range(place.range(place.name_span()?)))))
    }

    pub fn rename(&mut self, asked: RenameParams) -> Answer<WorkspaceEdit> {
        // Not every editor reports a change to a file that it does not have open, and a stale place would damage that.
        self.rescan();
        let at = &asked.text_document_position;
        let (Some(named), Some(place)) = (self.named(at), self.place(at)) else { return Ok(None) };
        let new = &asked.new_name;
        let is_taken = match named.kind {
            None => place.index.variables_at(place.file, place.offset).any(|(other, _)| other == new),
            Some(Kind::Type) if tools::built_in_types().any(|ty| ty == *new) => true,
            Some(Kind::Relation) if tools::functions().any(|function| function == new) => true,
            Some(kind) => named
                .indexes
                .iter()
                .flat_map(|index| &index.definitions)
                .any(|other| other.kind == kind && other.name == *new),
        };
        if !is_name(new) || matches!(&**new, "_" | "nil" | "true" | "false") {
            return Err(format!("`{new}` is not a name"));
        }
        if named.kind.is_none() && !place.index.is_variable_at(place.file, place.offset, new) {
            return Err(format!(
                "`{new}` would be a constant; after `.syntax prolog` a variable starts with a capital"
            ));
        }
        if let Some(obstacle) = named.obstacle.or((is_taken && *new != named.name).then_some("that name is taken")) {
            return Err(format!("cannot rename `{}` to `{new}`: {obstacle}", named.name));
        }
        let locations = self.locations(&named, |_| true);
        let edits = |of_one_file: &[Location]| {
            (
                of_one_file[0].uri.clone(),
                of_one_file.iter().map(|each| TextEdit::new(each.range, new.clone())).collect(),
            )
        };
        Ok(Some(WorkspaceEdit::new(locations.chunk_by(|left, right| left.uri == right.uri).map(edits).collect())))
    }

    #[allow(deprecated, reason = "the protocol's structs must be given their field `deprecated`")]
    pub fn outline(&mut self, asked: DocumentSymbolParams) -> Answer<DocumentSymbolResponse> {
        let uri = asked.text_document.uri;
        let Some(Place { index, file, .. }) = self.places(&path_of(&uri), |_| 0).next() else { return Ok(None) };
        let lines = Lines::new(index.sources.text_of(file));
        let is_listed = |definition: &Definition| definition.span.file == file && definition.kind != Kind::Branch;
        let listed = index.definitions.iter().enumerate().filter(|(_, definition)| is_listed(definition));
        if !self.takes_trees {
            let information = |(_, definition): (usize, &Definition)| SymbolInformation {
                name: definition.name.clone(),
                kind: symbol_kind(definition.kind),
                location: Location::new(uri.clone(), lines.range(definition.whole.range())),
                container_name: definition.parent.map(|parent| index.definitions[parent].name.clone()),
                tags: None,
                deprecated: None,
            };
            return Ok(Some(DocumentSymbolResponse::Flat(listed.map(information).collect())));
        }
        // A component comes before its members, so going backwards finishes its children first.
        let mut children = BTreeMap::<Option<usize>, Vec<DocumentSymbol>>::new();
        let in_order = |mut symbols: Vec<DocumentSymbol>| {
            symbols.sort_by_key(|symbol| symbol.selection_range.start);
            symbols
        };
        for (number, definition) in listed.rev() {
            let symbol = DocumentSymbol {
                name: definition.name.clone(),
                kind: symbol_kind(definition.kind),
                range: lines.range(definition.whole.range()),
                selection_range: lines.range(definition.span.range()),
                children: children.remove(&Some(number)).map(in_order),
                detail: None,
                tags: None,
                deprecated: None,
            };
            children
                .entry(definition.parent.filter(|&parent| is_listed(&index.definitions[parent])))
                .or_default()
                .push(symbol);
        }
        Ok(Some(DocumentSymbolResponse::Nested(children.remove(&None).map(in_order).unwrap_or_default())))
    }
}

fn symbol_kind(kind: Kind) -> SymbolKind {
    match kind {
        Kind::Relation => SymbolKind::FUNCTION,
        Kind::Type => SymbolKind::STRUCT,
        Kind::Branch => SymbolKind::ENUM_MEMBER,
        Kind::Component => SymbolKind::MODULE,
        Kind::Instance => SymbolKind::OBJECT,
    }
}

/// The comment on the lines just above a definition, or else the one after it, without its marks.
fn comment(index: &Index, definition: &Definition) -> String {
    let text = index.sources.text_of(definition.whole.file);
    let before = text[..definition.whole.start as usize].trim_end_matches([' ', '\t']);
    let above = before.strip_suffix('\n').unwrap_or_default().trim_end_matches([' ', '\t', '\r']);
    let mut lines = match above.strip_suffix("*/").and_then(|rest| rest.rsplit_once("/*")) {
        Some((_, block)) => Vec::from_iter(block.lines().map(|line| line.trim().trim_start_matches('*')).rev()),
        None => Vec::from_iter(above.rsplit('\n').map_while(|line| line.trim().strip_prefix("//"))),
    };
    if lines.is_empty() {
        lines.extend(
            text[definition.whole.end as usize..].lines().next().and_then(|rest| rest.trim().strip_prefix("//")),
        );
    }
    Vec::from_iter(lines.iter().rev().map(|line| line.trim_start_matches('/').trim())).join("\n").trim().into()
}
