//! What is waited for and what is a dead letter, against a registry on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::*;

const SCHEMA: (u16, &str) = (200, r#"{"schema": "\"string\""}"#);
const LIST: (u16, &str) = (200, "[]");
const NO_ROUTE: (u16, &str) = (404, r#"{"error_code": 404, "message": "HTTP 404 Not Found"}"#);
const UNKNOWN: (u16, &str) = (404, r#"{"error_code": 40403}"#);
const FORBIDDEN: (u16, &str) = (403, r#"{"error_code": 403}"#);

/// Gives the reply to a path, knowing how many requests came before.
type Routes = fn(&str, usize) -> (u16, &'static str);

/// Returns the number of requests too.
fn registry(routes: Routes) -> (Registry, Arc<AtomicUsize>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let (url, requests) = (format!("http://{}", listener.local_addr().unwrap()), Arc::default());
    let counted: Arc<AtomicUsize> = Arc::clone(&requests);
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let lines = BufReader::new(&client).lines().map_while(Result::ok);
            let head = Vec::from_iter(lines.take_while(|line| !line.is_empty()));
            let path = head[0].split(' ').nth(1).unwrap();
            let path = path.trim_end_matches("?limit=1").trim_end_matches("?deleted=true");
            let (status, body) = routes(path, counted.fetch_add(1, Relaxed));
            let length = body.len();
            write!(
                client,
                "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {length}\r\n\r\n{body}"
            )
            .unwrap();
        }
    });
    let settings = serde_json::from_value(serde_json::json!({"url": url})).unwrap();
    (Registry::new(&settings).unwrap().unwrap(), requests)
}

fn outcome(registry: &mut Registry, id: SchemaId) -> String {
    match registry.fetch(id, "jobs") {
        Ok(Ok(_)) => "found".to_owned(),
        Ok(Err(miss)) => format!("dead letter: {miss}"),
        Err(failure) => format!("waits: {:?}", failure.kind),
    }
}

#[test]
fn only_a_registry_that_fails_as_a_whole_is_waited_for() {
    let withheld = "dead letter: the registry is up, and answers 403 Forbidden for it";
    let cases: [(Routes, &str); 11] = [
        (|_, _| (503, ""), "waits: Broken"),
        (|_, _| (401, ""), "waits: UnknownLogin"),
        (|_, _| FORBIDDEN, "waits: Forbidden"),
        (|_, _| NO_ROUTE, "waits: Unsupported"),
        (|_, _| (200, "<html>"), "waits: Unsupported"),
        (|path, _| if path == "/subjects" { LIST } else { (429, "") }, "waits: Throttled"),
        (|path, _| if path == "/subjects" { LIST } else { FORBIDDEN }, withheld),
        (|path, _| if path == "/schemas/types" { LIST } else { FORBIDDEN }, withheld),
        (|path, _| if path == "/schemas/ids/1" { SCHEMA } else { FORBIDDEN }, withheld),
        (|_, _| UNKNOWN, "dead letter: the registry does not know it"),
        // One of two nodes behind a balancer refuses all.
        (
            |path, nth| [FORBIDDEN, if path.contains("/ids/") { SCHEMA } else { LIST }][nth % 2],
            "found",
        ),
    ];
    for (number, (routes, expected)) in cases.into_iter().enumerate() {
        assert_eq!(
            outcome(&mut registry(routes).0, SchemaId::Number(7)),
            expected,
            "case {number}"
        );
    }
}

#[test]
fn a_registry_without_guids_is_not_asked_for_each() {
    let (mut registry, requests) = registry(|path, _| match path {
        "/schemas/ids/7?subject=jobs-value" => SCHEMA,
        _ => NO_ROUTE,
    });
    assert_eq!(outcome(&mut registry, SchemaId::Number(7)), "found");
    for guid in 0..1000 {
        assert_eq!(
            outcome(&mut registry, SchemaId::Guid(guid)),
            format!("dead letter: {NO_GUIDS}")
        );
    }
    assert_eq!(requests.load(Relaxed), 5);
}

#[test]
fn a_server_error_or_a_forbidden_reference_of_one_schema_ends_in_a_dead_letter() {
    let (mut registry, _) = registry(|path, _| match path {
        "/subjects" => LIST,
        _ if path.starts_with("/schemas/ids/7") => (500, ""),
        "/schemas/ids/8" => (
            200,
            r#"{"schema": "", "references": [{"name": "Run", "subject": "run", "version": 1}]}"#,
        ),
        _ => FORBIDDEN,
    });
    assert_eq!(outcome(&mut registry, SchemaId::Number(7)), "waits: Broken");
    std::thread::sleep(PATIENCE);
    assert!(outcome(&mut registry, SchemaId::Number(7)).contains("is up, and answers 500"));
    assert!(
        outcome(&mut registry, SchemaId::Number(8)).starts_with("dead letter: it refers to Run")
    );
}

#[test]
fn an_id_is_looked_up_in_its_topics_context_and_else_without_one() {
    let (mut registry, _) = registry(|path, _| match path {
        "/schemas/ids/7?subject=jobs-value" => (
            200,
            r#"{"schema": "own", "subject": ":.shop:jobs-value",
            "references": [{"name": "Run", "subject": "run", "version": 1}]}"#,
        ),
        "/subjects/%3A.shop%3Arun/versions/1" => (200, r#"{"schema": "own run"}"#),
        "/schemas/ids/7" | "/schemas/ids/8" | "/subjects/run/versions/1" => SCHEMA,
        _ => UNKNOWN,
    });
    let own = registry.fetch(SchemaId::Number(7), "jobs").unwrap().unwrap();
    assert_eq!((&*own.text, &*own.references[0].1), ("own", "own run"));
    assert_eq!(outcome(&mut registry, SchemaId::Number(8)), "found");
}

#[test]
fn a_flood_of_unknown_ids_costs_few_requests_and_no_real_schema() {
    let (mut registry, requests) =
        registry(|path, _| if path.contains("/10000") { SCHEMA } else { UNKNOWN });
    for real in [100_001, 100_002] {
        (0..1000).for_each(|id| drop(outcome(&mut registry, SchemaId::Number(0x4141_4141 + id))));
        assert_eq!(outcome(&mut registry, SchemaId::Number(real)), "found");
    }
    assert!(requests.load(Relaxed) < 1000);
}

#[test]
fn a_login_that_may_see_only_its_own_subject_passes_the_check() {
    let (registry, _) =
        registry(|path, _| if path == "/subjects/jobs-value/versions" { LIST } else { FORBIDDEN });
    assert!(registry.check("jobs").is_ok() && registry.check("other").is_err());
}
