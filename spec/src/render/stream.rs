//! An audit's verdicts, a line for each as it is decided.

use super::audit;
use super::text::{Look, Text, Tone};
use crate::digits::counted;
use crate::escape::one_line;
use crate::{Question, Report, Verdict};

/// The verdicts that have been shown.
#[derive(Default)]
pub(crate) struct Stream(Vec<(Question, Verdict)>);

impl Stream {
    /// The line for `question` unless it has been shown, after the heading if it is the first.
    pub fn verdict(&mut self, report: &Report, question: Question, look: Look) -> String {
        let mut text = Text::new(look);
        self.line(&mut text, report, question);
        Some(text.finish() + "\n").filter(|line| line != "\n").unwrap_or_default()
    }

    /// All of the finished `report` that has not been shown.
    pub fn rest(&mut self, text: &mut Text, report: &Report) {
        if self.0.is_empty() {
            return audit::report(text, report);
        }
        report.shown().for_each(|question| self.line(text, report, question));
        if !text.look.verbose {
            text.label("cost").put(Tone::Plain, counted(audit::runs(report), "run")).end();
        }
        audit::evidence(text, report);
    }

    fn line(&mut self, text: &mut Text, report: &Report, question: Question) {
        let verdict = report.verdicts[question];
        let shown = self.0.iter().rfind(|shown| shown.0 == question).map(|shown| shown.1);
        if shown == Some(verdict) {
            return;
        }
        if self.0.is_empty() {
            text.put(Tone::Strong, one_line(&report.subject));
            text.put(Tone::Faint, format!(" (seed {})", report.seed)).end();
        }
        // A model that turns out not to be repeatable takes earlier verdicts with it.
        let revised = if shown.is_some() { "revised: " } else { "" };
        text.tab(2).put(Tone::Plain, question).tab(12).put(audit::tone(verdict), verdict);
        text.put(Tone::Plain, "  ")
            .prose(&(revised.to_owned() + &audit::grounds(report, question)));
        text.end();
        self.0.push((question, verdict));
    }
}
