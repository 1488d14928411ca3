//! The formats without columns, and how a format is found.

use std::io::{self, Cursor};

use cachescope::trace::{ErrorKind, Format, MAX_ARC_RUN, MAX_LINE_BYTES, Options, Reader};

use super::support::{Trickle, assert_error, gzip, keys, open, options, oracle_general, read, savings};

fn fails(name: &str, bytes: impl AsRef<[u8]>, parts: &[&str]) {
    assert_error(read(name, bytes, &Options::default()), parts);
}

#[test]
fn every_format_gives_the_same_keys() {
    let expected = [7u32, 8, 9, 7, u32::MAX];
    for (name, bytes) in [
        ("t.txt", b"7\n8\n*\n\n9\n7\n4294967295\n".to_vec()),
        ("t.csv", b"key\n7\n8\n9\n7\n4294967295\n".to_vec()),
        ("t.lis", b"7 3 0 0\n5 0 0 1\n 7\t1 0 2 \n4294967295 1 0 3\n".to_vec()),
        ("t.u32be", expected.map(u32::to_be_bytes).concat()),
        ("t.u64be", expected.map(|key| u64::from(key).to_be_bytes()).concat()),
        ("t.oracleGeneral.bin", oracle_general(expected.map(|key| (key.into(), 512)))),
    ] {
        assert_eq!(keys(name, &bytes), expected.map(u64::from), "{name}");
        assert_eq!(keys(&format!("a.b/{}.GZ", name.to_uppercase()), gzip(&bytes)), expected.map(u64::from), "{name}");
    }
}

#[test]
fn sizes_are_weights_only_when_asked_for() {
    let weights = |sizes| {
        let requests = read("t.oracleGeneral", oracle_general([(1, 512), (2, 0)]), &options(|o| o.sizes = sizes));
        requests.unwrap().iter().map(|request| request.weight).collect::<Vec<_>>()
    };
    assert_eq!((weights(false), weights(true)), (vec![1, 1], vec![512, 1]));
    assert_error(read("t.txt", "1\n", &options(|o| o.sizes = true)), &["no sizes"]);
}

#[test]
fn keys_are_opaque_and_whole_lines() {
    let text = "7\n007\n+7\n7.0\n7 \na\nA\na,b\na,c\n\"a\"\n#a\n18446744073709551623\n0\n00\n";
    let distinct: std::collections::HashSet<_> = keys("t.txt", text).into_iter().collect();
    assert_eq!(distinct.len(), text.lines().count());
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    for (name, text) in [("t.txt", "café\n007\n/a b\ncafé\n"), ("t", "é1\n2\né1\n"), ("t", "1 2 0 0\n9 1 0 1\n")] {
        for (saving, bytes) in savings(text) {
            assert_eq!(keys(name, bytes), keys(name, text), "{saving} of {text:?}");
        }
    }
    assert_eq!(keys("joined.txt", "\u{feff}1\n\u{feff}1\n"), [1, 1]);
    assert_eq!(keys("t.txt", b"\x80 \x93x\x94\n"), keys("t.txt", "€ “x”\n"));
}

#[test]
fn lines_and_characters_may_straddle_reads() {
    let text: String = (0..40_000).map(|key| format!("é{key}\n")).collect();
    let expected = read("t.txt", &text, &Options::default()).unwrap();
    for (saving, bytes) in savings(&text) {
        let reader = Reader::new("t.txt", Trickle(Cursor::new(bytes)), &Options::default()).unwrap();
        assert!(reader.map(Result::unwrap).eq(expected.iter().copied()), "{saving}");
    }
    let crlf = "1 1 0 0\r\n".repeat(50_000) + "x";
    let reader = Reader::new("t.arc", Trickle(Cursor::new(crlf.into())), &Options::default()).unwrap();
    assert_error(reader.collect::<Result<Vec<_>, _>>(), &["line 50001"]);
}

#[test]
fn the_content_gives_the_format_where_the_name_does_not() {
    for (text, format) in [
        ("1\n2\n", Format::Text),
        ("GET /a\nGET /b?x=1,2\nGET /c\n", Format::Text),
        ("1 2 0 0\n9 1 0 1\n", Format::Arc),
        ("time,url\n1,/a\n", Format::Csv),
        ("Report\n\nKEY\tsize\na\t1\n", Format::Csv),
    ] {
        assert_eq!(open("t.trace", text, &Options::default()).unwrap().layout().format, format, "{text:?}");
    }
}

#[test]
fn what_is_ambiguous_names_the_flag_to_give() {
    for bytes in [[5u32, 10, 70].map(u32::to_be_bytes).concat(), b"1,2\n3,4\n".to_vec()] {
        let error = open("t.bin", bytes, &Options::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Options);
        assert!(error.to_string().contains("--format"), "{error}");
    }
    fails("t.txt", 5u32.to_be_bytes(), &["line 1", "--format"]);
}

#[test]
fn a_doubtful_reading_is_warned_of() {
    let warnings = |name, text| open(name, text, &Options::default()).unwrap().warnings().concat();
    assert!(warnings("t.txt", "time\tkey\n1\ta\n").contains("--format csv"));
    assert!(warnings("t.u32be", "123\n456\n").contains("looks like text"));
    assert_eq!(warnings("t.txt", "a\nb\n"), "");
}

#[test]
fn damage_names_the_file_the_place_and_the_cause() {
    fails("t.u32be", [0; 10], &["t.u32be: offset 8: a partial record of 2 bytes"]);
    fails("t.oracleGeneral", vec![1; 24 * 20_000 + 23], &["offset 480000", "partial record"]);
    fails("t.lis", "1 1 0 0\r\n\r\n2 x 0 0\r\n", &["t.lis: line 3", "\"x\""]);
    fails("t.lis", "1 1 0 0\n-2 1 0 0\n", &["line 2", "\"-2\""]);
    fails("t.lis", "1 1 0 0\n2 1", &["line 2", "four fields"]);
    fails("t", "1 1 0 0\n2 1 0 0\n3 x 0 0\n", &["line 3"]);
    fails("t.lis", format!("{} 2 0 0\n", u64::MAX), &["line 1", "largest key"]);
    fails("t.txt", b"\xff\xfea\0\n\0b", &["UTF-16"]);
    assert_error(Reader::open("no/such.txt", &Options::default()), &["no/such.txt: "]);
}

#[test]
fn a_trace_without_requests_is_an_error() {
    for name in ["t", "t.txt", "t.csv", "t.lis", "t.u32be", "t.u64be", "t.oracleGeneral", "t.recording"] {
        fails(name, "", &[name, "empty"]);
        fails(name, gzip(b""), &[name, "empty"]);
    }
    for (name, text) in [("t.txt", "\n*\n \n"), ("t", "\u{feff}"), ("t.csv", "key,size\n"), ("t.csv", "\n\n")] {
        fails(name, text, &["no requests"]);
    }
}

#[test]
fn the_limits_hold_at_once_even_on_endless_input() {
    assert_eq!(keys("t.txt", "x".repeat(MAX_LINE_BYTES) + "\r\n").len(), 1);
    fails("t.txt", "a\n".to_owned() + &"x".repeat(MAX_LINE_BYTES + 1) + "\n", &["line 2", "1 MiB"]);
    for name in ["t", "t.txt", "t.csv", "t.lis"] {
        let reader = Reader::new(name, io::repeat(b'1'), &Options::default());
        assert_error(reader.and_then(Iterator::collect::<Result<Vec<_>, _>>), &["line 1", "1 MiB"]);
    }
    fails("t.lis", format!("1 {} 0 0\n", MAX_ARC_RUN + 1), &["line 1", &MAX_ARC_RUN.to_string()]);
}

#[test]
fn a_request_limit_stops_before_later_damage() {
    let limited = options(|o| o.limit = Some(5));
    assert_eq!(read("t.lis", format!("1 {MAX_ARC_RUN} 0 0\nbroken\n"), &limited).unwrap().len(), 5);
    assert_eq!(Reader::new("t.u64be", io::repeat(1), &limited).unwrap().count(), 5);
}
