//! Text keys as 64-bit numbers.

use twox_hash::XxHash64;

/// A number in its plain spelling is itself, so that a trace gives the same keys as text and as binary. All else, `007`
/// included, is a hash that is the same on every run and machine.
pub(super) fn from_text(text: &[u8]) -> u64 {
    let plain = if text.len() > 1 && text[0] == b'0' { None } else { digits(text) };
    plain.unwrap_or_else(|| XxHash64::oneshot(0, super::input::decode(text).as_bytes()))
}

/// The value of ASCII digits and nothing else, if it fits.
pub(super) fn digits(text: &[u8]) -> Option<u64> {
    if text.is_empty() {
        return None;
    }
    text.iter().try_fold(0u64, |value, byte| {
        let digit = byte.is_ascii_digit().then(|| u64::from(byte - b'0'))?;
        value.checked_mul(10)?.checked_add(digit)
    })
}
