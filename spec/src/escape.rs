//! Text made safe for a terminal, for XML and for a shell.

/// `text` without colour codes, and with the other control characters spelled out, so that it
/// cannot drive a terminal and is legal in XML. Tabs and line breaks stay.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    let mut rest = text;
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        match c {
            '\x1b' if let Some(after) = after_colour_code(rest) => rest = after,
            '\r' if rest.starts_with('\n') => {}
            '\r' | '\n' => shown.push('\n'),
            '\t' => shown.push(c),
            '\u{fffe}' | '\u{ffff}' => shown.extend(c.escape_unicode()),
            _ if c.is_control() => shown.extend(c.escape_unicode()),
            _ => shown.push(c),
        }
    }
    shown
}

fn after_colour_code(text: &str) -> Option<&str> {
    let parameters = text.strip_prefix('[')?;
    parameters.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';').strip_prefix('m')
}

/// `text` as one printable line.
pub(crate) fn one_line(text: &str) -> String {
    printable(text).split_whitespace().collect::<Vec<_>>().join(" ")
}

/// `word`, in quotes if a shell would read it otherwise.
#[cfg(feature = "fixtures")]
pub(crate) fn quoted(word: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || "-_./:,=+@".contains(c);
    if !word.is_empty() && word.chars().all(plain) {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_cannot_reach_the_terminal() {
        assert_eq!(printable("\x1b[1;31mred\x1b[0m\x1b[2J\0é\r\n"), "red\\u{1b}[2J\\u{0}é\n");
    }
}
