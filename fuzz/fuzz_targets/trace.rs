#![no_main]

use std::sync::LazyLock;

use cachescope::trace::Format;

/// The number of the format that the variable `FORMAT` names, so that one parser gets all the time.
static ONLY: LazyLock<Option<u8>> = LazyLock::new(|| {
    let only: Format = std::env::var("FORMAT").ok()?.parse().expect("FORMAT must be a name that --format takes");
    (0..).zip(Format::ALL).find(|(_, format)| **format == only).map(|(number, _)| number)
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let mut data = data.to_vec();
    if let (Some(number), Some(first)) = (*ONLY, data.first_mut()) {
        *first = *first & !15 | number;
    }
    cachescope_fuzz::trace(&data);
});
