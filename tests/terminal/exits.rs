//! Every way out gives the terminal back.

use std::os::unix::process::ExitStatusExt;
use std::sync::Arc;

use rustix::process::Signal;

use super::support::*;

#[test]
fn q_and_ctrl_c_quit_from_anywhere() {
    let file = saved(&["users"]);
    for keys in ["q", "\x03", "?q", "3q", "/q\x03"] {
        let mut terminal = Terminal::run(top_on(&file));
        assert!(terminal.shows_dashboard().press(keys).ends_restored().success(), "{keys:?}");
        assert_eq!(terminal.text(), "");
    }
}

#[test]
fn a_signal_is_fatal_once_the_terminal_is_restored() {
    let file = saved(&["users"]);
    for signal in [Signal::TERM, Signal::INT, Signal::HUP] {
        // If the tests were started with the signal ignored, as by nohup, a handler keeps the child from inheriting that.
        signal_hook::flag::register_conditional_default(signal.as_raw(), Arc::new(true.into())).unwrap();
        let mut terminal = Terminal::run(top_on(&file));
        assert_eq!(terminal.shows_dashboard().signal(signal).ends_restored().signal(), Some(signal.as_raw()));
    }
}

#[test]
fn the_process_ends_when_its_terminal_goes_away() {
    let file = saved(&["users"]);
    let top = ["top", file.path().to_str().unwrap()];
    for args in [&top[..], &["demo", "--listen", ANY_PORT]] {
        // With the signal ignored, the program has to notice by itself.
        for script in [r#"exec "$@""#, r#"trap '' HUP; exec "$@""#, r#"trap '' HUP; exec "$@" < /dev/null"#] {
            let mut terminal = Terminal::run(command("sh").args(["-c", script, "sh", PROGRAM]).args(args));
            terminal.shows_dashboard();
            let status = terminal.hang_up();
            assert!(status.success() || status.signal() == Some(Signal::HUP.as_raw()), "{args:?} {script}: {status}");
        }
    }
}

#[test]
fn a_source_that_never_answers_does_not_hold_up_the_keys() {
    let silent = std::net::TcpListener::bind(ANY_PORT).unwrap();
    let mut terminal = Terminal::run(cachescope(&["top", &silent.local_addr().unwrap().to_string()]));
    terminal.shows("Waiting for the first snapshot").press("?").shows("Help");
    assert!(terminal.press("q").ends_restored().success());
}

/// Only under a shell with job control does SIGTSTP stop a process.
#[test]
fn a_suspended_dashboard_gives_the_shell_its_terminal_and_is_redrawn_when_it_resumes() {
    let file = saved(&["users"]);
    for signal in [None, Some(Signal::TSTP), Some(Signal::STOP)] {
        // An interactive shell takes its own modes back, as `stty` does here, and `fg` restores those that it found.
        let script = r#"set -m; modes=$(stty -g); "$@"; printf '\033[2Jstopped: '; read -r answer; stty "$modes"
            echo "$answer heard"; read -r _; fg"#;
        let mut terminal = Terminal::run(command("bash").args(["-c", script, "bash", PROGRAM, "top"]).arg(file.path()));
        terminal.shows_dashboard();
        match signal {
            Some(signal) => terminal.signal_foreground(signal),
            None => terminal.press("\x1a"),
        };
        terminal.shows("stopped:");
        // SIGSTOP cannot be caught.
        assert!(signal == Some(Signal::STOP) || terminal.is_restored(), "{signal:?}");
        terminal.press("yes\n").shows("yes heard").press("\n").shows_dashboard().shows("users");
        assert!(terminal.press("q").ends_restored().success());
    }
}
