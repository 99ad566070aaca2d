//! Checks the programs of the open files, and offers the fixes of what is wrong.

use super::Answer;
use super::text::{Lines, path_of};
use super::workspace::Workspace;
use crate::plan;
use datalog_frontend::tools::canonical;
use datalog_frontend::{Diagnostics, Fix, Sources, Span};
use lsp_types::{
    CodeAction, CodeActionKind, CodeActionParams, CodeActionResponse, Diagnostic, DiagnosticRelatedInformation,
};
use lsp_types::{DiagnosticSeverity, Location, NumberOrString, PublishDiagnosticsParams, TextEdit, WorkspaceEdit};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A program has at most so many diagnostics, the errors first. More would only slow the editor down.
const MOST: usize = 200;

/// A diagnostic, with the title and the edit of each of its fixes.
#[derive(PartialEq)]
pub struct Finding {
    diagnostic: Diagnostic,
    fixes: Vec<(String, TextEdit)>,
}

/// Finds spans in the files as they are written, where the checks have seen them after the preprocessor.
struct Locator<'a> {
    sources: &'a Sources,
    /// By the names that excerpts give them.
    files: BTreeMap<String, (PathBuf, Lines<'a>)>,
}

impl Locator<'_> {
    /// The file and the bytes, and whether those are surely the span's own.
    fn find(&self, span: Span) -> Option<(&Path, &Lines<'_>, Range<usize>, bool)> {
        let place = self.sources.excerpt(span)?;
        let (path, lines) = self.files.get(&place.path)?;
        let seen = self.sources.text_of(span.file);
        let bytes = span.range();
        if seen.len() == lines.text.len() && seen == lines.text {
            return Some((path, lines, bytes, true));
        }
        // The preprocessor keeps tokens on their lines, but moves them within those.
        let line = lines.line(place.line.saturating_sub(1) as u32);
        let marked = seen[bytes].lines().next().unwrap_or_default();
        let before = String::from_iter(place.text.chars().take(place.column - 1));
        let found = lines.text[line.clone()].match_indices(marked).nth(before.matches(marked).count());
        Some(match found.filter(|_| !marked.is_empty()) {
            Some((start, _)) => (path, lines, line.start + start..line.start + start + marked.len(), true),
            None => (path, lines, line, false),
        })
    }

    fn edit(&self, fix: &Fix, in_file: &Path) -> Option<TextEdit> {
        let (path, lines, mut bytes, is_exact) = self.find(fix.span)?;
        if let Some(old) = &fix.old {
            let start = bytes.start + lines.text[bytes].find(old)?;
            bytes = start..start + old.len();
        }
        (is_exact && path == in_file).then(|| TextEdit::new(lines.range(bytes), fix.new.clone()))
    }
}

impl Workspace {
    /// The diagnostics of each open file, and of each other whose diagnostics have changed.
    pub fn check(&mut self) -> Vec<PublishDiagnosticsParams> {
        self.is_checked = true;
        let open = Vec::from_iter(self.documents.keys().cloned());
        let roots = BTreeSet::from_iter(open.iter().map(|path| self.root_to_check(path)));
        let mut findings = BTreeMap::from_iter(self.documents.keys().map(|path| (path.clone(), Vec::new())));
        for (path, finding) in roots.iter().flat_map(|root| self.check_program(root)) {
            let known = findings.entry(path).or_default();
            if !known.contains(&finding) {
                known.push(finding);
            }
        }
        let earlier = std::mem::replace(&mut self.findings, findings);
        let is_news =
            |path: &&PathBuf| self.documents.contains_key(*path) || earlier.get(*path) != self.findings.get(*path);
        let published = |path: &PathBuf| {
            let diagnostics = self.findings.get(path).into_iter().flatten().map(|finding| finding.diagnostic.clone());
            let version = self.documents.get(path).map(|document| document.version);
            Some(PublishDiagnosticsParams::new(self.uri_of(path)?, diagnostics.collect(), version))
        };
        BTreeSet::from_iter(earlier.keys().chain(self.findings.keys()))
            .into_iter()
            .filter(is_news)
            .filter_map(published)
            .collect()
    }

    /// Of the programs that have a file, one that is open if any is.
    fn root_to_check(&mut self, path: &Path) -> PathBuf {
        if self.roots_of(path) == [path] {
            return path.into();
        }
        let roots = Vec::from_iter(self.places(path, |_| 0).map(|place| place.root));
        let open = roots.iter().find(|root| self.documents.contains_key(*root));
        open.or(roots.first()).map_or(path, PathBuf::as_path).into()
    }

    fn check_program(&mut self, root: &Path) -> Vec<(PathBuf, Finding)> {
        let mut sources = Sources::default();
        let mut report = Diagnostics::default();
        if let Ok(program) = datalog_frontend::from_file(root, &self.settings.env, &mut sources, &mut report) {
            _ = plan::check(&program, &mut report);
            let signatures =
                program.relations.iter().map(|relation| (relation.name.clone(), program.signature(relation)));
            self.signatures.insert(root.into(), signatures.collect());
        }
        let mut found = report.into_sorted();
        found.retain(|diagnostic| self.settings.warnings || diagnostic.warning.is_none());
        found.sort_by_key(|diagnostic| diagnostic.warning.is_some());
        found.truncate(MOST);

        let spans = found.iter().flat_map(|diagnostic| &diagnostic.labels).map(|label| label.0);
        let names = BTreeSet::from_iter(spans.filter_map(|span| Some(sources.excerpt(span)?.path)));
        let paths = Vec::from_iter(names.iter().map(|name| canonical(Path::new(name))));
        let texts = Vec::from_iter(paths.iter().map(|path| self.text_of(path)));
        let files = names.into_iter().zip(paths.into_iter().zip(texts.iter().map(|text| Lines::new(text))));
        let locator = Locator { sources: &sources, files: files.collect() };
        found.iter().map(|diagnostic| self.finding(diagnostic, &locator, root)).collect()
    }

    /// What concerns the whole program stands at the start of its root.
    fn finding(&self, found: &datalog_frontend::Diagnostic, locator: &Locator, root: &Path) -> (PathBuf, Finding) {
        let place = |span| locator.find(span).map(|(path, lines, bytes, _)| (path, lines.range(bytes)));
        let (path, range) = place(found.labels[0].0).unwrap_or((root, Default::default()));
        let related = found.labels[1..].iter().filter_map(|(span, text)| {
            let (path, range) = place(*span)?;
            Some(DiagnosticRelatedInformation {
                location: Location::new(self.uri_of(path)?, range),
                message: text.clone(),
            })
        });
        let note = Some(found.labels[0].1.clone()).filter(|note| !note.is_empty());
        let lines = [found.message.clone()]
            .into_iter()
            .chain(note)
            .chain(found.help.iter().map(|help| format!("help: {help}")));
        let diagnostic = Diagnostic {
            range,
            severity: Some(if found.warning.is_some() {
                DiagnosticSeverity::WARNING
            } else {
                DiagnosticSeverity::ERROR
            }),
            code: found.warning.map(|name| NumberOrString::String(name.into())),
            source: Some("datalog".into()),
            message: Vec::from_iter(lines).join("\n"),
            related_information: Some(Vec::from_iter(related)).filter(|related| !related.is_empty()),
            ..Diagnostic::default()
        };
        let fixes = found.fixes.iter().filter_map(|fix| Some((fix.title.clone(), locator.edit(fix, path)?)));
        (path.into(), Finding { diagnostic, fixes: fixes.collect() })
    }

    /// Those of the diagnostics on the lines that are asked about.
    pub fn fixes(&self, asked: CodeActionParams) -> Answer<CodeActionResponse> {
        let uri = &asked.text_document.uri;
        let findings = self.findings.get(&path_of(uri)).into_iter().flatten();
        let is_asked = |finding: &&Finding| {
            let own = finding.diagnostic.range;
            own.start.line <= asked.range.end.line && asked.range.start.line <= own.end.line
        };
        let actions = findings.filter(is_asked).flat_map(|Finding { diagnostic, fixes }| {
            fixes.iter().map(|(title, edit)| CodeAction {
                title: title.clone(),
                kind: Some(CodeActionKind::QUICKFIX),
                diagnostics: Some(vec![diagnostic.clone()]),
                edit: Some(WorkspaceEdit::new([(uri.clone(), vec![edit.clone()])].into())),
                ..CodeAction::default()
            })
        });
        Ok(Some(actions.map(Into::into).collect()))
    }
}
