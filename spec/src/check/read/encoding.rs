//! Text files as editors and spreadsheets save them.

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and ends every line with `\n`.
/// The error gives the line at fault, counted from 1, and what to do.
pub(crate) fn decode(bytes: &[u8]) -> Result<String, (usize, String)> {
    let text = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err((1, "the file is UTF-32; save it as UTF-8".into()));
        }
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes)?,
        // Without a mark, UTF-16 shows in the zero half of the first ASCII character.
        [1..=127, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0, 1..=127, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => utf8(bytes)?,
    };
    Ok(text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n").replace('\r', "\n"))
}

fn utf8(bytes: &[u8]) -> Result<String, (usize, String)> {
    str::from_utf8(bytes).map(String::from).map_err(|error| {
        let (before, after) = bytes.split_at(error.valid_up_to());
        let line = 1 + String::from_utf8_lossy(before).matches('\n').count();
        (line, format!("byte 0x{:02X} is not UTF-8; save the file as UTF-8", after[0]))
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, (usize, String)> {
    let (pairs, odd) = bytes.as_chunks::<2>();
    let text: String =
        char::decode_utf16(pairs.iter().map(|&pair| unit(pair))).map_while(Result::ok).collect();
    if odd.is_empty() && text.encode_utf16().count() == pairs.len() {
        return Ok(text);
    }
    Err((1 + text.matches('\n').count(), "broken UTF-16; save the file as UTF-8".into()))
}

#[cfg(test)]
mod tests {
    use quickcheck::quickcheck;

    use super::decode;

    quickcheck! {
        fn every_encoding_gives_the_same_text(tail: String) -> bool {
            let text = format!("a{}", tail.replace(['\r', '\0'], ""));
            let windows = text.replace('\n', "\r\n");
            [windows.clone(), format!("\u{FEFF}{windows}")].iter().all(|saved| {
                let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
                let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
                [saved.as_bytes(), &little, &big].iter().all(|b| decode(b).as_ref() == Ok(&text))
            })
        }
    }

    #[test]
    fn latin1_is_refused_at_its_line() {
        let (line, message) = decode(b"format: 1\ntitle: caf\xE9\n").unwrap_err();
        assert_eq!(line, 2);
        assert!(message.contains("0xE9"), "{message}");
    }
}
