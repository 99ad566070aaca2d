//! The open files, and the programs that they are parts of.

use super::Answer;
use super::diagnostics::Finding;
use super::text::{Lines, path_of, uri_of};
use crate::diagnose::Settings;
use datalog_frontend::tools::symbols::{self, Index};
use datalog_frontend::tools::{canonical, format};
use datalog_frontend::{Diagnostics, Host, Sources};
use lsp_types::{DidChangeTextDocumentParams, DidCloseTextDocumentParams, DidOpenTextDocumentParams};
use lsp_types::{DocumentFormattingParams, TextDocumentPositionParams, TextEdit, Uri};
use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::rc::Rc;
use walkdir::{DirEntry, WalkDir};

/// The search for programs looks at so many names in a folder and below it.
const SCANNED: usize = 20_000;

pub struct Document {
    pub uri: Uri,
    pub version: i32,
    pub text: String,
}

pub struct Workspace {
    /// Its stand-ins are the open files.
    pub(super) settings: Settings,
    folders: Vec<PathBuf>,
    pub(super) documents: BTreeMap<PathBuf, Document>,
    /// For each `.dl` file, those that it includes.
    includes: BTreeMap<PathBuf, Vec<PathBuf>>,
    /// By the roots of their programs. An edit drops them all.
    indexes: BTreeMap<PathBuf, Rc<Index>>,
    /// Whether the editor has the diagnostics of the texts as they are.
    pub is_checked: bool,
    /// What the editor has been told of each file.
    pub(super) findings: BTreeMap<PathBuf, Vec<Finding>>,
    /// For each root, the columns of its relations when it last had no error.
    pub(super) signatures: BTreeMap<PathBuf, BTreeMap<String, String>>,
    /// Whether the editor takes an outline as a tree.
    pub(super) takes_trees: bool,
}

/// A place in a file, within one program that has the file.
pub struct Place {
    pub root: PathBuf,
    pub index: Rc<Index>,
    pub file: u32,
    pub offset: u32,
}

impl Workspace {
    /// `parameters` are those of the request `initialize`.
    pub fn new(mut settings: Settings, parameters: &serde_json::Value) -> Workspace {
        settings.env.host = Host::Unknown;
        let listed = parameters["workspaceFolders"].as_array().into_iter().flatten().map(|folder| &folder["uri"]);
        let uris = listed.chain([&parameters["rootUri"]]).filter_map(|uri| uri.as_str()?.parse().ok());
        let folders = BTreeSet::from_iter(uris.map(|uri| path_of(&uri)));
        let outlines = &parameters["capabilities"]["textDocument"]["documentSymbol"];
        let mut workspace = Workspace {
            settings,
            folders: folders.into_iter().collect(),
            documents: BTreeMap::new(),
            includes: BTreeMap::new(),
            indexes: BTreeMap::new(),
            is_checked: true,
            findings: BTreeMap::new(),
            signatures: BTreeMap::new(),
            takes_trees: outlines["hierarchicalDocumentSymbolSupport"] == true,
        };
        workspace.rescan();
        workspace
    }

    /// Learns which files include which, in the editor's folders and beside each open file.
    pub fn rescan(&mut self) {
        let is_searched = |entry: &DirEntry| {
            let name = entry.file_name().to_string_lossy();
            entry.depth() == 0 || !name.starts_with('.') && name != "target" && name != "node_modules"
        };
        let outside = self.documents.keys().filter(|path| !self.is_in_folders(path));
        let beside = BTreeSet::from_iter(outside.filter_map(|path| path.parent()))
            .into_iter()
            .map(|folder| WalkDir::new(folder).max_depth(1));
        let walks = self.folders.iter().map(WalkDir::new).chain(beside);
        let entries = walks.flat_map(|walk| walk.into_iter().filter_entry(is_searched).flatten().take(SCANNED));
        let files = entries.filter(|entry| entry.path().extension() == Some("dl".as_ref()) && entry.path().is_file());
        let paths = Vec::from_iter(files.map(|entry| canonical(entry.path())).chain(self.documents.keys().cloned()));
        self.includes.clear();
        paths.iter().for_each(|path| self.note_change(path));
    }

    fn is_in_folders(&self, path: &Path) -> bool {
        self.folders.iter().any(|folder| path.starts_with(folder))
    }

    fn note_change(&mut self, path: &Path) {
        self.includes.insert(path.into(), symbols::includes(path, &self.text_of(path), &self.settings.env));
        self.indexes.clear();
        self.is_checked = false;
    }

    /// As the editor has it, or else as the disk does.
    pub(super) fn text_of(&self, path: &Path) -> String {
        let on_disk =
            || String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).trim_start_matches('\u{feff}').into();
        self.documents.get(path).map_or_else(on_disk, |document| document.text.clone())
    }

    /// As the editor spells it, if the file is open.
    pub(super) fn uri_of(&self, path: &Path) -> Option<Uri> {
        self.documents.get(path).map(|document| document.uri.clone()).or_else(|| uri_of(path))
    }

    pub fn open(&mut self, DidOpenTextDocumentParams { text_document: opened }: DidOpenTextDocumentParams) {
        let path = path_of(&opened.uri);
        self.set(&path, Document { uri: opened.uri, version: opened.version, text: opened.text });
        if !self.is_in_folders(&path) {
            self.rescan();
        }
    }

    pub fn change(
        &mut self,
        DidChangeTextDocumentParams { text_document, content_changes }: DidChangeTextDocumentParams,
    ) {
        let path = path_of(&text_document.uri);
        let Some(mut document) = self.documents.remove(&path) else { return };
        for change in content_changes {
            let lines = Lines::new(&document.text);
            let [start, end] = change
                .range
                .map_or([0, document.text.len()], |range| [range.start, range.end].map(|end| lines.offset(end)));
            document.text.replace_range(start..end.max(start), &change.text);
        }
        self.set(&path, Document { version: text_document.version, ..document });
    }

    fn set(&mut self, path: &Path, document: Document) {
        self.settings.env.stand_ins.insert(path.into(), document.text.clone().into());
        self.documents.insert(path.into(), document);
        self.note_change(path);
    }

    pub fn close(&mut self, closed: DidCloseTextDocumentParams) {
        let path = path_of(&closed.text_document.uri);
        self.documents.remove(&path);
        self.settings.env.stand_ins.remove(&path);
        self.note_change(&path);
    }

    /// The files that include this one, directly or not, and that nothing includes. Without any, it is its own root.
    pub(super) fn roots_of(&self, path: &Path) -> Vec<PathBuf> {
        let mut seen = BTreeSet::from([path]);
        let mut waiting = vec![path];
        let mut roots = BTreeSet::new();
        while let Some(file) = waiting.pop() {
            let including = self.includes.iter().filter(|(_, included)| included.iter().any(|own| own == file));
            let including = Vec::from_iter(including.map(|(other, _)| &**other));
            roots.extend(including.is_empty().then_some(file));
            waiting.extend(including.into_iter().filter(|other| seen.insert(other)));
        }
        if roots.is_empty() { vec![path.into()] } else { roots.into_iter().map(PathBuf::from).collect() }
    }

    /// The byte `offset` of a file in each program that has it.
    pub(super) fn places(&mut self, path: &Path, offset: impl Fn(&str) -> usize) -> impl Iterator<Item = Place> {
        let roots = self.roots_of(path);
        // An include that is commented out makes a root which does not have the file.
        let mut has_found = false;
        roots.into_iter().chain([path.into()]).filter_map(move |root: PathBuf| {
            if has_found && root == path {
                return None;
            }
            let make = || Rc::new(Index::new(&root, &self.settings.env));
            let index = self.indexes.entry(root.clone()).or_insert_with(make).clone();
            let (file, (_, text)) = (1..).zip(index.sources.files()).find(|(_, (own, _))| *own == path)?;
            has_found = true;
            Some(Place { offset: offset(text) as u32, file, root, index })
        })
    }

    /// In the first of those programs.
    pub(super) fn place(&mut self, at: &TextDocumentPositionParams) -> Option<Place> {
        self.places(&path_of(&at.text_document.uri), |text| Lines::new(text).offset(at.position)).next()
    }

    /// A file with a syntax error gets no edit. Its diagnostics say why.
    pub fn format(&self, asked: DocumentFormattingParams) -> Answer<Vec<TextEdit>> {
        let path = path_of(&asked.text_document.uri);
        let text = self.text_of(&path);
        let formatted =
            format::format(&path, &text, &self.settings.env, &mut Sources::default(), &mut Diagnostics::default());
        let edit = |formatted: String| {
            (formatted != text).then(|| TextEdit::new(Lines::new(&text).range(0..text.len()), formatted))
        };
        Ok(formatted.ok().map(|formatted| edit(formatted).into_iter().collect()))
    }
}
