//! The dashboard inside an application. Each test runs itself again in a terminal, to be that application.

use std::os::unix::process::ExitStatusExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::{env, thread};

use cachescope::tui::{self, Dashboard};
use cachescope::{Cache, Monitor};
use rustix::process::Signal;

use super::support::*;

const INSIDE: &str = "CACHESCOPE_TEST_APPLICATION";

fn check(application: impl FnOnce(), watch: impl FnOnce(&mut Terminal)) {
    if env::var_os(INSIDE).is_some() {
        return application();
    }
    let test = thread::current().name().unwrap().to_owned();
    let again = command(env::current_exe().unwrap()).args([&test, "--exact", "--nocapture", "--quiet"]);
    watch(&mut Terminal::run(again.env(INSIDE, "1").env("RUST_BACKTRACE", "0")));
}

#[test]
fn run_shows_the_live_caches_and_can_be_run_again() {
    let application = || {
        let users = Cache::builder("users").capacity(100).build().unwrap();
        (0..1000).for_each(|request| users.get_or_insert_with(request % 50, || ()));
        tui::run().unwrap();
        drop(users);
        let sessions = Monitor::builder("sessions").capacity(100).build().unwrap();
        sessions.record("ada", false);
        tui::run().unwrap();
        println!("it goes on");
    };
    check(application, |terminal| {
        terminal.shows_dashboard().shows("users").shows("50% 5.0% 5.0%").press("q");
        terminal.shows("sessions").until("users to go", |terminal| !terminal.text().contains("users"));
        assert!(terminal.shows_dashboard().press("\x03").ends_restored().success());
        terminal.shows("it goes on");
    });
}

#[test]
fn the_application_gets_its_keyboard_back() {
    let application = || {
        tui::run().unwrap();
        println!("your name?");
        println!("hello, {}!", std::io::stdin().lines().next().unwrap().unwrap());
    };
    check(application, |terminal| {
        terminal.shows("No caches are being monitored").press("q").shows("your name?").press("Ada\n");
        assert!(terminal.shows("hello, Ada!").ends_restored().success());
    });
}

#[test]
fn a_panic_under_the_dashboard_leaves_its_message_on_a_restored_terminal() {
    let application = || Dashboard::live().status(|| panic!("a fault of the application")).run().unwrap();
    check(application, |terminal| {
        assert!(!terminal.ends_restored().success());
        terminal.shows("a fault of the application");
    });
}

#[test]
fn a_panic_in_the_source_is_an_error() {
    let application = || println!("error: {}", Dashboard::new(|| panic!("no document")).run().unwrap_err());
    check(application, |terminal| {
        assert!(terminal.ends_restored().success());
        terminal.shows("error: the dashboard's source panicked");
    });
}

#[test]
fn a_second_dashboard_is_refused() {
    let application = || Dashboard::live().status(|| tui::run().unwrap_err().to_string()).run().unwrap();
    check(application, |terminal| {
        assert!(terminal.shows("another dashboard has the terminal").press("q").ends_restored().success());
    });
}

/// The masks of the signals that this process handles and ignores.
#[cfg(target_os = "linux")]
fn dispositions() -> Vec<String> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    status.lines().filter(|line| line.starts_with("SigCgt") || line.starts_with("SigIgn")).map(str::to_owned).collect()
}

#[test]
#[cfg(target_os = "linux")]
fn afterwards_every_signal_is_as_before_and_a_later_handler_works() {
    let application = || {
        let (before, has_come) = (dispositions(), Arc::new(AtomicBool::new(false)));
        tui::run().unwrap();
        assert_eq!(dispositions(), before);
        signal_hook::flag::register(Signal::TERM.as_raw(), Arc::clone(&has_come)).unwrap();
        Dashboard::live().title("second").until(move || has_come.load(SeqCst)).run().unwrap();
        println!("it goes on");
    };
    check(application, |terminal| {
        terminal.shows_dashboard().press("q").shows("second").shows_dashboard().signal(Signal::TERM);
        assert!(terminal.shows("it goes on").ends_restored().success());
    });
}

#[test]
fn afterwards_sigterm_ends_the_application() {
    let application = || {
        tui::run().unwrap();
        println!("it goes on");
        thread::sleep(std::time::Duration::from_secs(60));
    };
    check(application, |terminal| {
        terminal.shows_dashboard().press("q").shows("it goes on").signal(Signal::TERM);
        assert_eq!(terminal.ends_restored().signal(), Some(Signal::TERM.as_raw()));
    });
}
