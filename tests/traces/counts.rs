//! The counts file of `predict --popularity`.

use std::io::Cursor;

use cachescope::trace::{Counts, CountsOptions, Decimal, Error};

use super::support::{assert_error, savings};

fn read_with(name: &str, bytes: impl Into<Vec<u8>>, change: impl FnOnce(&mut CountsOptions)) -> Result<Counts, Error> {
    let mut options = CountsOptions::default();
    change(&mut options);
    Counts::read(name, Cursor::new(bytes.into()), &options)
}

fn read(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Counts, Error> {
    read_with(name, bytes, |_| {})
}

#[test]
fn every_layout_gives_the_same_counts() {
    for text in [
        "1200\n30\n0\n",
        "count\n1200\n30\n0\n",
        "Views in March\n\n1200\n30\n0\n",
        "1.2e3\n+30.0\n-0\n",
        "1,200.0\n30\n0\n",
        "1.200,0\n30\n0\n",
        "1200,0\n30,00\n0,0\n",
        "1 200\n30\n0\n",
        "\"1,200\"\n\"30.0\"\n0\n",
        "é,1200\nb,30\nc,0\n",
        "1200,é\n30,b\n0,c\n",
        "17;1200\n18;30\n19;0\n",
        "id,amount\n1,1200\n2,30\n3,0\n",
        "key,count\né,\"1,200\"\nb,30\nc,0\n",
        "Top pages\n Rank ; URL ; Hits \n1;/é;1.200\n2;/b;30,0\n3;/c;0\n",
        "é\t1'200\nb\t30\nc\t0\n",
        "é 1200\nb  30\nc 0\n",
        "   1200 17\n     30 18\n      0 19\n",
        "   1200 GET /a\n     30 GET /b,c d\n      0 /c\n",
        "key,count\na,1000\nb,30\na,200\nc,0\n",
        "key,count\na,1200\nb,30\nc,0\nTotal,1230\n",
    ] {
        for (saving, bytes) in savings(text) {
            for name in ["c.txt", "c.csv"] {
                let values = read(name, bytes.clone()).map(|counts| counts.values);
                assert_eq!(values, Ok(vec![1200.0, 30.0, 0.0]), "{saving} of {text:?} as {name}");
            }
        }
    }
}

#[test]
fn a_later_number_settles_the_decimal_mark() {
    assert_eq!(read("c", "a;1,250\nb;0,5\n").unwrap().values, [1.25, 0.5]);
    assert_eq!(read("c", "a;1,250\nb;1,000,000\n").unwrap().values, [1250.0, 1e6]);
    assert_eq!(read("c", "0,5\n0,25\n").unwrap().values, [0.5, 0.25]);
    assert_eq!(read("c", "1.500\n2.250\n").unwrap().values, [1.5, 2.25]);
}

#[test]
fn two_readings_need_an_option() {
    assert_error(read("c", "1.250\n30\n"), &["line 1", "1.25 or 1250", "--decimal"]);
    assert_eq!(read_with("c", "1.250\n30\n", |o| o.decimal = Some(Decimal::Comma)).unwrap().values, [1250.0, 30.0]);

    let pairs = "1,5\n2,25\n";
    assert_error(read("c.txt", pairs), &["--decimal", "--count-column"]);
    assert_eq!(read("c.csv", pairs).unwrap().values, [5.0, 25.0]);
    assert_eq!(read_with("c.txt", pairs, |o| o.count_column = "2".parse().ok()).unwrap().values, [5.0, 25.0]);
    assert_eq!(read_with("c.txt", pairs, |o| o.decimal = Some(Decimal::Comma)).unwrap().values, [1.5, 2.25]);
    assert_error(read("c.csv", "key,march,april\na,1,2\n"), &["--count-column", "\"march\""]);
}

#[test]
fn what_is_no_distribution_is_an_error() {
    for bad in ["-3", "NaN", "inf", "1e999", "n/a", "12x", "1,23,4"] {
        assert_error(read("c", format!("5\n7\n{bad}\n2\n")), &["c: line 3", bad]);
        assert_error(read("c", format!("key;count\na;{bad}\nb;2\n")), &["c: line 2", bad]);
    }
    for first in ["NaN", "inf", "-Infinity", "-1", "#N/A", "12x"] {
        assert_error(read("c", format!("{first}\n5\n7\n")), &["line 1", first]);
        assert_error(read("c", format!("a,{first}\nb,5\nc,7\n")), &["line 1", first]);
    }
    assert_error(read("c", "a;1.5\nb;2,5\n"), &["line 2", "decimal mark"]);
    assert_error(read("c", "0\n0\n"), &["all counts are zero"]);
    assert_error(read("c", "1e308\n1e308\n"), &["too large"]);
    assert_error(read("c", "key,count\n"), &["no counts"]);
    assert_error(read("c", ""), &["empty"]);
}
