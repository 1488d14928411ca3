//! Compression, against files that the `gzip`, `xz` and `zstd` commands wrote.

use cachescope::trace::Options;

use super::support::{assert_error, fixture_bytes, gzip, keys, open, read};

const ARCHIVES: [(&str, &str); 3] = [("gzip", "1-to-300.gz"), ("xz", "1-to-300.xz"), ("zstd", "1-to-300.zst")];

#[test]
fn compression_is_found_by_content_and_every_member_is_read() {
    for (compression, file) in ARCHIVES {
        let bytes = fixture_bytes(file);
        assert_eq!(open("misnamed.txt", &bytes, &Options::default()).unwrap().layout().compression, Some(compression));
        assert_eq!(keys("joined", bytes.repeat(3)), Vec::from_iter(1..=300).repeat(3), "{compression}");
    }
    assert_eq!(keys("plain.txt.gz", "1\n2\n"), [1, 2]);
}

#[test]
fn skippable_zstd_frames_are_passed_over() {
    let skippable = b"\x50\x2a\x4d\x18\x03\0\0\0abc".to_vec();
    let bytes = [skippable.clone(), fixture_bytes("1-to-300.zst"), skippable].concat();
    assert_eq!(keys("t", &bytes).len(), 300);
    assert_error(read("t", &bytes[..bytes.len() - 1], &Options::default()), &["cut short"]);
}

#[test]
fn an_archive_cut_anywhere_is_an_error() {
    for (compression, file) in ARCHIVES {
        let bytes = fixture_bytes(file).repeat(2);
        for length in (6..bytes.len()).filter(|&length| length != bytes.len() / 2) {
            assert_error(read("t.txt", &bytes[..length], &Options::default()), &["t.txt: ", compression, "cut short"]);
        }
    }
}

#[test]
fn a_flipped_bit_never_changes_the_result_silently() {
    for (compression, file) in ARCHIVES {
        let bytes = fixture_bytes(file);
        let whole = read("t.txt", &bytes, &Options::default()).unwrap();
        for at in 0..bytes.len() {
            let mut damaged = bytes.clone();
            damaged[at] ^= 1 << (at % 8);
            let outcome = read("t.txt", damaged, &Options::default());
            assert!(outcome.is_err() || outcome.as_ref() == Ok(&whole), "{compression}, byte {at}");
        }
    }
}

#[test]
fn a_late_cut_names_its_line_and_stays_an_error() {
    let bytes = gzip((0..200_000).map(|key| format!("{key}\n")).collect::<String>().as_bytes());
    let mut reader = open("t.txt", &bytes[..bytes.len() - 4], &Options::default()).unwrap();
    assert_error(
        reader.by_ref().collect::<Result<Vec<_>, _>>(),
        &["t.txt: line 200001: the gzip archive is cut short"],
    );
    assert!(reader.next_batch().is_err());
}

#[test]
fn padding_after_a_gzip_member_is_passed_over_and_other_bytes_are_not() {
    let member = gzip(b"1\n2\n");
    assert_eq!(keys("t", [&member[..], &[0; 100_000], &member, b"\n"].concat()), [1, 2, 1, 2]);
    assert_error(
        read("t", [&member[..], &[0; 9], b"what is left of a member"].concat(), &Options::default()),
        &["corrupt"],
    );
}

#[test]
fn other_containers_are_named() {
    assert_error(read("t.txt", b"BZh91AY&SY...", &Options::default()), &["bzip2"]);
    assert_error(read("t.csv", b"PK\x03\x04\x14\0...", &Options::default()), &["zip"]);
    assert_error(read("t.txt", gzip(&gzip(b"1\n")), &Options::default()), &["one layer"]);
}
