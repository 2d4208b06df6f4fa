//! What a panic does: it ends the process, unless it happens where a dependency reads input.

use std::backtrace::{Backtrace, BacktraceStatus};
use std::cell::Cell;
use std::io::Write;
use std::panic::{AssertUnwindSafe, catch_unwind};

thread_local! {
    static IS_CONTAINED: Cell<bool> = const { Cell::new(false) };
}

/// Makes a panic in any thread end the process at once, with status 1.
///
/// Nothing is unwound: a Kafka consumer that is dropped on the way waits for its group for ever.
/// The journal makes such an end as safe as `kill -9`.
pub fn exit_on_panic() {
    std::panic::set_hook(Box::new(|panic| {
        if IS_CONTAINED.get() {
            return;
        }
        let thread = std::thread::current();
        let mut report =
            format!("a bug in jobkin: thread {} {panic}", thread.name().unwrap_or("?"));
        let backtrace = Backtrace::capture();
        if backtrace.status() == BacktraceStatus::Captured {
            report += &format!("\n{backtrace}");
        }
        if tracing::enabled!(tracing::Level::ERROR) {
            tracing::error!("{report}");
        } else {
            let _ = writeln!(std::io::stderr(), "error: {report}");
        }
        std::process::exit(1);
    }));
}

/// Runs `read`, and turns a panic in it into an error that has the panic's message. `read` must
/// leave nothing half changed that outlives it.
pub fn contain<T>(read: impl FnOnce() -> T) -> Result<T, String> {
    let was_contained = IS_CONTAINED.replace(true);
    let outcome = catch_unwind(AssertUnwindSafe(read));
    IS_CONTAINED.set(was_contained);
    outcome.map_err(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str);
        let message = message.or(panic.downcast_ref::<&str>().copied());
        format!("the library that reads it gave up ({})", message.unwrap_or("with no message"))
    })
}

#[cfg(test)]
mod tests {
    use std::process::Command;
    use std::time::Duration;

    use super::*;

    struct HangsWhenDropped;

    impl Drop for HangsWhenDropped {
        fn drop(&mut self) {
            std::thread::sleep(Duration::from_secs(60));
        }
    }

    /// The test runs itself again, as the process that is to end.
    #[test]
    fn a_panic_in_any_thread_ends_the_process_without_unwinding() {
        const CHILD: &str = "IS_THE_PANICKING_CHILD";
        if std::env::var_os(CHILD).is_some() {
            exit_on_panic();
            assert!(contain(|| panic!("contained")).unwrap_err().contains("(contained)"));
            let fail = || {
                let _consumer = HangsWhenDropped;
                panic!("not contained");
            };
            return drop(
                std::thread::Builder::new().name("worker".into()).spawn(fail).unwrap().join(),
            );
        }
        let mut child = Command::new(std::env::current_exe().unwrap());
        let ended = child.arg("a_panic_in_any_thread").env(CHILD, "").output().unwrap();
        let said = String::from_utf8_lossy(&ended.stderr);
        assert_eq!(ended.status.code(), Some(1), "{said}");
        assert!(
            said.contains("thread worker panicked at") && said.contains("not contained"),
            "{said}"
        );
    }
}
