//! Reports as text, JSON, JUnit and HTML.

impl std::fmt::Display for crate::Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:#?}", (&self.verdicts, &self.findings))
    }
}
