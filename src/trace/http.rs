//! The shapes of a web request's parts.

use memchr::{memchr, memrchr};

pub(super) fn is_method(word: &[u8]) -> bool {
    matches!(
        word,
        b"GET"
            | b"HEAD"
            | b"POST"
            | b"PUT"
            | b"DELETE"
            | b"PATCH"
            | b"OPTIONS"
            | b"CONNECT"
            | b"TRACE"
            | b"PURGE"
            | b"PROPFIND"
    )
}

/// The method and the target of `GET /a HTTP/1.1`. HTTP/0.9 names no protocol, and a target may hold spaces.
#[inline]
pub(super) fn request_line(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (method, rest) = text.split_at(text.iter().position(|byte| !byte.is_ascii_alphabetic() && *byte != b'-')?);
    if method.is_empty() || rest[0] != b' ' {
        return None;
    }
    let protocol = memrchr(b' ', rest).filter(|&at| rest[at + 1..].starts_with(b"HTTP/"));
    let target = rest[..protocol.unwrap_or(rest.len())].trim_ascii();
    ((protocol.is_some() || is_method(method)) && !target.is_empty()).then_some((method, target))
}

/// Whether it is a request line, and not a cache's `GET user:7` or a sentence.
pub(super) fn is_request_line(text: &[u8]) -> bool {
    request_line(text).is_some_and(|(method, target)| {
        text.len() > method.len() + 1 + target.len() || (is_target(target) && !target.contains(&b' '))
    })
}

pub(super) fn is_absolute(target: &[u8]) -> bool {
    let scheme = target.iter().take_while(|byte| byte.is_ascii_alphabetic()).count();
    scheme > 0 && target[scheme..].starts_with(b"://")
}

/// A path or a URL.
pub(super) fn is_target(text: &[u8]) -> bool {
    text.starts_with(b"/") || is_absolute(text)
}

pub(super) fn without_query(target: &[u8]) -> &[u8] {
    &target[..memchr(b'?', target).unwrap_or(target.len())]
}

/// Whether it is a status that servers give. A count of bytes seldom is one.
pub(super) fn is_status(text: &[u8]) -> bool {
    text.len() == 3
        && matches!(
            super::key::digits(text),
            Some(101 | 200..=207 | 301..=308 | 400..=431 | 444 | 499..=504 | 520..=526)
        )
}

/// An IP address, perhaps with a port, or with the comma of a list.
pub(super) fn is_address(text: &[u8]) -> bool {
    let text = str::from_utf8(text).unwrap_or_default().trim_end_matches(',');
    text.parse::<std::net::IpAddr>().is_ok() || text.parse::<std::net::SocketAddr>().is_ok()
}

/// `www.example.com` or `localhost`, or any name with a port.
pub(super) fn is_host_name(text: &[u8]) -> bool {
    let port = memrchr(b':', text).filter(|&at| super::key::digits(&text[at + 1..]).is_some());
    let name = &text[..port.unwrap_or(text.len())];
    let last = name.rsplit(|&byte| byte == b'.').next().unwrap_or_default();
    name.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(byte))
        && last.first().is_some_and(u8::is_ascii_alphabetic)
        && (last.len() < name.len() || port.is_some() || name == b"localhost")
}
