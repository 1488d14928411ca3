//! From a terminal's bytes to the keys that the dashboard knows.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

const ESCAPE: u8 = 0x1b;

/// Takes the whole keys out of `bytes`. Once they `have_settled`, the start of one is not waited for any longer.
pub(super) fn parse(bytes: &mut Vec<u8>, have_settled: bool) -> Vec<KeyEvent> {
    let (mut keys, mut rest) = (Vec::new(), &bytes[..]);
    while !rest.is_empty() {
        let (length, key) = match first(rest) {
            Some(whole) => whole,
            // No key is this long.
            None if have_settled || rest.len() > 64 => (rest.len(), (rest == [ESCAPE]).then(|| KeyCode::Esc.into())),
            None => break,
        };
        keys.extend(key);
        rest = &rest[length..];
    }
    bytes.drain(..bytes.len() - rest.len());
    keys
}

/// The length of the first key, and the key if it is known. `None` if it is not whole yet.
fn first(bytes: &[u8]) -> Option<(usize, Option<KeyEvent>)> {
    let code = match *bytes {
        [] | [ESCAPE] => return None,
        // The Linux console's F1 to F5.
        [ESCAPE, b'[', b'[', ref rest @ ..] => {
            return Some((4, function_key(*rest.first()?, b'A').map(KeyEvent::from)));
        }
        [ESCAPE, b'[' | b'O', ref rest @ ..] => {
            let end = rest.iter().position(|byte| !(b' '..=b'?').contains(byte))?;
            return Some((end + 3, sequence(&rest[..end], rest[end]).map(KeyEvent::from)));
        }
        [ESCAPE, ..] => KeyCode::Esc,
        [b'\r', ..] => KeyCode::Enter,
        [b'\t', ..] => KeyCode::Tab,
        [0x7f, ..] => KeyCode::Backspace,
        [control @ ..b' ', ..] => {
            return Some((1, Some(KeyEvent::new(KeyCode::Char((control | 0x60).into()), KeyModifiers::CONTROL))));
        }
        [lead, ..] => {
            let text = str::from_utf8(bytes.get(..lead.leading_ones().clamp(1, 4) as usize)?).ok();
            let letter = text.and_then(|text| text.chars().next());
            return Some((letter.map_or(1, char::len_utf8), letter.map(|letter| KeyCode::Char(letter).into())));
        }
    };
    Some((1, Some(code.into())))
}

/// The key of an escape sequence. Modifiers, which come after a semicolon, make no difference to the dashboard.
fn sequence(parameters: &[u8], last: u8) -> Option<KeyCode> {
    Some(match (parameters.split(|&byte| byte == b';').next()?, last) {
        (_, b'A') => KeyCode::Up,
        (_, b'B') => KeyCode::Down,
        (_, b'C') => KeyCode::Right,
        (_, b'D') => KeyCode::Left,
        (_, b'Z') => KeyCode::BackTab,
        (_, b'H') | (b"1" | b"7", b'~') => KeyCode::Home,
        (_, b'F') | (b"4" | b"8", b'~') => KeyCode::End,
        (b"5", b'~') => KeyCode::PageUp,
        (b"6", b'~') => KeyCode::PageDown,
        (&[b'1', digit], b'~') => function_key(digit, b'1')?,
        _ => function_key(last, b'P')?,
    })
}

/// F1 to F4, where F1 is `first`.
fn function_key(byte: u8, first: u8) -> Option<KeyCode> {
    byte.checked_sub(first).filter(|&after| after < 4).map(|after| KeyCode::F(after + 1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_come_out_the_same_wherever_their_bytes_are_cut() {
        use KeyCode::*;
        let bytes = b"q\x1b[B\xc3\xa9\x1bOP\x1b[1;5C\x1b[200~\xff1234\x1b[6~\x03\x1b\x1b[Z\r\x1b";
        for cut in 0..bytes.len() {
            let (mut unparsed, mut codes) = (Vec::new(), Vec::new());
            for (part, have_settled) in [(&bytes[..cut], false), (&bytes[cut..], false), (&[], true)] {
                unparsed.extend(part);
                codes.extend(parse(&mut unparsed, have_settled).into_iter().map(|key| key.code));
            }
            let digits = ['1', '2', '3', '4'].map(Char);
            let expected = [
                &[Char('q'), Down, Char('é'), F(1), Right][..],
                &digits,
                &[PageDown, Char('c'), Esc, BackTab, Enter, Esc],
            ];
            assert_eq!(codes, expected.concat(), "{cut}");
        }
    }
}
