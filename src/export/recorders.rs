//! The current recorder of each version of the `metrics` crate. Each version has a global recorder of its own.

use super::series::Measurement;

pub(super) struct Facade {
    pub version: &'static str,
    /// Gives the recorder every help text and these measurements, and tells whether there is a recorder.
    pub record: fn(&[Measurement]) -> bool,
}

macro_rules! facade {
    ($metrics:ident, $version:literal) => {
        Facade {
            version: $version,
            record: |measurements| {
                use $metrics::{Key, KeyName, Label, Level, Metadata};

                use super::catalog::{self, Kind};
                use super::series::Value;

                static METADATA: Metadata<'static> = Metadata::new("cachescope", Level::INFO, Some(module_path!()));
                // No handle is kept between rounds: it would stay tied to whichever recorder there was, or to none.
                $metrics::with_recorder(|recorder| {
                    // Units are left out: the names have them, and some recorders would append more.
                    for metric in catalog::ALL {
                        let (name, help) = (KeyName::from_const_str(metric.name), metric.help.into());
                        match metric.kind {
                            Kind::Counter => recorder.describe_counter(name, None, help),
                            Kind::Gauge | Kind::FractionalTotal => recorder.describe_gauge(name, None, help),
                        }
                    }
                    for measurement in measurements {
                        let labels =
                            measurement.labels.iter().map(|(key, value)| Label::new(*key, for_exporter(value)));
                        let key = Key::from_parts(measurement.metric.name, Vec::from_iter(labels));
                        match measurement.value {
                            Value::Count(total) => recorder.register_counter(&key, &METADATA).absolute(total),
                            Value::Real(value) => recorder.register_gauge(&key, &METADATA).set(value),
                        }
                    }
                    !is_stand_in(recorder)
                })
            },
        }
    };
}

pub(super) const FACADES: &[Facade] = &[
    #[cfg(feature = "metrics")]
    facade!(metrics, "0.25"),
    #[cfg(feature = "metrics-0-24")]
    facade!(metrics_0_24, "0.24"),
];

/// The Prometheus exporter takes a backslash before a backslash or a quote for an escape that is already made, and so
/// would merge `a\"` with `a"`. With every backslash doubled it writes exactly the original.
fn for_exporter(value: &str) -> String {
    value.replace('\\', r"\\")
}

/// `metrics` does not say whether a recorder is installed. But its stand-in is a static without a size, whereas an
/// installed recorder either has a size, or has been boxed and so has no real address.
fn is_stand_in<R: ?Sized>(recorder: &R) -> bool {
    size_of_val(recorder) == 0 && std::ptr::from_ref(recorder).addr() != align_of_val(recorder)
}

/// These fail if what is assumed above of the other crates stops being so.
#[cfg(all(test, feature = "metrics"))]
mod tests {
    use super::*;

    #[test]
    fn the_stand_in_is_told_from_a_recorder_without_a_size() {
        assert!(metrics::with_recorder(|recorder| is_stand_in(recorder)));
        let installed: Box<dyn metrics::Recorder> = Box::new(metrics::NoopRecorder);
        assert!(!is_stand_in(&*installed));
        #[cfg(feature = "metrics-0-24")]
        assert!(metrics_0_24::with_recorder(|recorder| is_stand_in(recorder)));
    }

    #[test]
    fn the_exporter_writes_a_label_as_it_was() {
        let recorder = metrics_exporter_prometheus::PrometheusBuilder::new().build_recorder();
        metrics::with_local_recorder(&recorder, || metrics::gauge!("a", "b" => for_exporter(r#"\" \\ \n"#)).set(1));
        assert!(recorder.handle().render().contains(r#"a{b="\\\" \\\\ \\n"} 1"#));
    }
}
