//! CSV and its relatives.

use cachescope::trace::{Decimal, Options};

use super::support::{assert_error, keys, open, options, read, savings};

const CLEAN: &str = "time,key,size\n1,café,1500\n2,007,20\n3,7,30\n4,café,1500\n";

fn sized() -> Options {
    options(|o| o.sizes = true)
}

fn column(column: &str) -> Options {
    options(|o| o.key_column = column.parse().ok())
}

#[test]
fn untidy_tables_read_as_the_clean_one() {
    let expected = read("t.csv", CLEAN, &sized()).unwrap();
    assert!(expected.iter().map(|request| request.key).eq(keys("t.txt", "café\n007\n7\ncafé\n")));
    assert!(expected.iter().map(|request| request.weight).eq([1500, 20, 30, 1500]));

    let each_line = |change: fn(&str) -> String| CLEAN.lines().map(|line| change(line) + "\n").collect::<String>();
    let (first, second) = CLEAN.split_at(CLEAN.find("3,7").unwrap());
    for text in [
        CLEAN.replace(',', ";"),
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', ", "),
        CLEAN.replace("time,key,size", " Time , KEY ,Size (bytes) "),
        CLEAN.replace("time", "# time"),
        CLEAN.replace("1500", "\"1,500\""),
        CLEAN.replace("1500", "1.5e3"),
        CLEAN.replace(',', ";").replace("1500", "1.500,00"),
        CLEAN.replace(',', ";").replace("1500", "1\u{a0}500"),
        each_line(|line| format!("\"{}\"", line.replace(',', "\", \""))),
        each_line(|line| format!("{line},")),
        each_line(|line| format!(",{line}")),
        each_line(|line| line.rsplit(',').collect::<Vec<_>>().join(",")),
        format!("Requests by key\n{CLEAN}"),
        format!("Requests by key,,\n,,\n{CLEAN},,\n"),
        format!("\"Big\" export; March, April\n{CLEAN}"),
        format!("Name,March,\nID,17,\n\n{CLEAN}"),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        format!("{first}time,key,size\n{second}"),
    ] {
        for (saving, bytes) in savings(&text) {
            for name in ["t.csv", "standard input"] {
                assert_eq!(read(name, &bytes, &sized()).as_ref(), Ok(&expected), "{saving} of {text:?} as {name}");
            }
        }
    }
}

#[test]
fn quotes_protect_separators_quotes_spaces_and_line_ends() {
    let table = "key,n\n\"a,b\",1\n\"say \"\"hi\"\"\",2\n\" a \",3\n5\" disk,4\n";
    assert_eq!(keys("t.csv", table), keys("t.txt", "a,b\nsay \"hi\"\n a \n5\" disk\n"));
    let broken = keys("t.csv", "key,n\n\"a\nb\",1\n\"a\r\nb\",2\nab,3\n");
    assert!(broken.len() == 3 && broken[0] == broken[1] && broken[0] != broken[2]);
}

#[test]
fn other_separators_inside_fields_are_text() {
    assert_eq!(keys("t.csv", "url\n/a,b\n/c,d\n/e,f\n"), keys("t.txt", "/a,b\n/c,d\n/e,f\n"));
    assert_eq!(keys("t.csv", "n;url\n1,5;/a,b\n2,5;/c,d\n"), keys("t.txt", "/a,b\n/c,d\n"));
    assert_eq!(keys("t.csv", "n,url\n1,/a;b;c\n2,/c;d;e\n"), keys("t.txt", "/a;b;c\n/c;d;e\n"));
}

#[test]
fn the_key_column_is_the_one_with_a_usual_name() {
    for (header, chosen) in
        [("a,URL", "URL"), ("id,Cache Key", "Cache Key"), ("user_id,path", "path"), ("paid,sessionId", "sessionId")]
    {
        let reader = open("t.csv", format!("{header}\n1,2\n"), &Options::default()).unwrap();
        assert_eq!(reader.layout().key_column.as_deref(), Some(chosen));
        assert_eq!(reader.map(|request| request.unwrap().key).collect::<Vec<_>>(), [2]);
    }
}

#[test]
fn the_key_column_goes_by_name_or_number() {
    for (text, choice) in [
        ("key,lbn\n1,5\n2,6\n", "LBN"),
        ("key,lbn\n1,5\n2,6\n", "2"),
        ("Title\nalpha,beta\n1,5\n2,6\n", "2"),
        ("Title\nalpha,beta\n1,5\n2,6\n", "beta"),
        ("1,5\n2,6\n", "2"),
        ("a,5\nkey,6\n", "2"),
        ("a\t5\nb\t6\n", "2"),
    ] {
        let requests = read("t.txt", text, &column(choice)).unwrap();
        assert!(requests.iter().map(|request| request.key).eq([5, 6]), "{text:?}");
    }
}

#[test]
fn data_that_resembles_a_header_is_not_skipped() {
    assert_eq!(keys("t.csv", "a\nb\nkey\nc\n").len(), 4);
    assert_eq!(keys("t.csv", "key\na\nkey\nid\n").len(), 3);
    assert_eq!(keys("t.csv", "key,op\na,get\n\nid,get\nb,get\n").len(), 3);
    assert_eq!(read("t.csv", "/item/id,get\n/b,get\n", &column("1")).unwrap().len(), 2);
}

#[test]
fn a_title_above_a_single_column_is_skipped() {
    for title in ["Access log\n", "Requests by key\n", "Export\n\n"] {
        assert_eq!(keys("t.csv", format!("{title}url\n/a\n/b\n")), keys("t.txt", "/a\n/b\n"), "{title}");
    }
}

#[test]
fn a_header_that_cannot_be_told_is_warned_of_and_can_be_declared() {
    let text = "colour,shape\nred,round\n";
    assert!(open("t.csv", text, &column("1")).unwrap().warnings()[0].contains("--header"));
    for (header, requests) in [(true, 1), (false, 2)] {
        let mut declared = column("1");
        declared.header = Some(header);
        let reader = open("t.csv", text, &declared).unwrap();
        assert!(reader.warnings().is_empty());
        assert_eq!(reader.count(), requests);
    }
}

#[test]
fn an_unclear_column_lists_the_columns() {
    let listed = ["--key-column", "1 \"alpha\", 2 \"beta\""];
    for options in [Options::default(), column("gamma"), column("3"), column("0")] {
        assert_error(read("t.csv", "alpha,beta\n1,2\n", &options), &listed);
    }
    assert_error(read("t.csv", "id,url\n1,/a\n", &Options::default()), &["more than one", "\"id\"", "\"url\""]);
    assert_error(read("t.csv", "key,n\n1,2\n", &sized()), &["--size-column"]);
}

#[test]
fn a_bad_row_names_its_line() {
    for (row, cause) in [
        ("5,a", "partial row"),
        ("5,a,b,9", "4 fields"),
        ("5,,9", "empty"),
        ("5,\"a,9\n6,b,9", "never closed"),
        ("5,\"a\"b,9", "closing quote"),
        ("5,a,1.5", "\"1.5\""),
        ("5,a,18446744073709551616", "size"),
    ] {
        assert_error(read("t.csv", format!("{CLEAN}{row}\n"), &sized()), &["t.csv: line 6: ", cause]);
    }
    let endless_quote = format!("{CLEAN}5,\"{}", "\n".repeat(2 << 20));
    assert_error(read("t.csv", endless_quote, &sized()), &["line 6", "1 MiB"]);
}

#[test]
fn a_size_with_two_readings_needs_the_decimal_mark() {
    let text = "key;size\na;2.000\n";
    assert_error(read("t.csv", text, &sized()), &["line 2", "2 or 2000", "--decimal"]);
    for (decimal, size) in [(Decimal::Point, 2), (Decimal::Comma, 2000)] {
        let options = options(|o| (o.sizes, o.decimal) = (true, Some(decimal)));
        assert_eq!(read("t.csv", text, &options).unwrap()[0].weight, size);
    }
}
