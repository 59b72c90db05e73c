//! Lines of text for a terminal or a log.

use std::fmt;

use crate::escape::printable;

/// Prose is wrapped at this column, whatever the terminal, so that logs compare equal.
pub(crate) const WIDTH: usize = 100;

/// How text is written.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Look {
    pub colour: bool,
    pub verbose: bool,
}

/// What a piece of text means, which decides its colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Strong,
    Faint,
    Good,
    Bad,
    Unsure,
}

/// Text under construction. Everything written to it is made [`printable`] first.
pub(crate) struct Text {
    pub look: Look,
    written: String,
    column: usize,
}

impl Look {
    /// No colour, and detail for the alternate form `{:#}`.
    pub fn of(formatter: &fmt::Formatter<'_>) -> Self {
        Self { colour: false, verbose: formatter.alternate() }
    }
}

impl Text {
    pub fn new(look: Look) -> Self {
        Self { look, written: String::new(), column: 0 }
    }

    /// Continues the line. Any further lines of `text` start under its first.
    pub fn put(&mut self, tone: Tone, text: impl fmt::Display) -> &mut Self {
        let margin = self.column;
        for (index, line) in printable(&text.to_string()).lines().enumerate() {
            if index > 0 {
                self.end().tab(margin);
            }
            match tone.escape().filter(|_| self.look.colour) {
                Some(code) => self.written += &format!("\x1b[{code}m{line}\x1b[0m"),
                None => self.written += line,
            }
            self.column += line.chars().count();
        }
        self
    }

    /// Continues the line with prose, wrapped under its first word.
    pub fn prose(&mut self, prose: &str) -> &mut Self {
        let margin = self.column;
        for word in words(prose) {
            if self.column > margin {
                let fits = self.column + 1 + word.chars().count() <= WIDTH;
                if fits {
                    self.put(Tone::Plain, " ")
                } else {
                    self.end().tab(margin)
                };
            }
            self.put(Tone::Plain, word);
        }
        self
    }

    /// Pads the line to `column`.
    pub fn tab(&mut self, column: usize) -> &mut Self {
        self.written.extend(std::iter::repeat_n(' ', column.saturating_sub(self.column)));
        self.column = self.column.max(column);
        self
    }

    /// Starts an indented line with a label, ready for its value.
    pub fn label(&mut self, label: &str) -> &mut Self {
        self.tab(2).put(Tone::Faint, label).put(Tone::Plain, " ").tab(12)
    }

    /// Ends the line.
    pub fn end(&mut self) -> &mut Self {
        self.written.truncate(self.written.trim_end_matches(' ').len());
        self.written.push('\n');
        self.column = 0;
        self
    }

    /// The lines, without a final line break.
    pub fn finish(self) -> String {
        self.written.trim_end().into()
    }
}

impl Tone {
    fn escape(self) -> Option<&'static str> {
        match self {
            Self::Plain => None,
            Self::Strong => Some("1"),
            Self::Faint => Some("2"),
            Self::Good => Some("32"),
            Self::Bad => Some("1;31"),
            Self::Unsure => Some("33"),
        }
    }
}

/// Splits at white space, but not inside `code`, which a reader may want to copy.
fn words(prose: &str) -> impl Iterator<Item = &str> {
    let paired = prose.matches('`').count().is_multiple_of(2);
    let mut in_code = false;
    let breaks = move |c: char| {
        in_code ^= paired && c == '`';
        c.is_whitespace() && !in_code
    };
    prose.split(breaks).filter(|word| !word.is_empty())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn prose_wraps_under_its_first_word_and_keeps_code_whole() {
        let mut text = Text::new(Look::default());
        text.label("fix").prose(&format!("{} `--require scheme` now", "x".repeat(75)));
        let expected = format!("  fix       {}\n{:12}`--require scheme` now", "x".repeat(75), "");
        assert_eq!(text.finish(), expected);
    }
}
