//! The pages in headless Chromium. Screenshots are left in `target/tmp`.

use std::io::Write;
use std::process::Command;

use nix::sys::signal::Signal;
use serde_json::{Value, json};

use crate::sites::at;
use crate::support::floor::{Floor, runs, without};
use crate::support::login::{USER_HEADER, logged_in_as};
use crate::support::*;

const EDIT: &str = "document.querySelector('.edit').getBoundingClientRect()";
const MARKUP: &str = "<img src=x onerror=alert(1)></svg><script>document.title='x'</script>";
const DESKTOP: (u32, bool) = (1100, false);
const PHONE: (u32, bool) = (360, true);

struct Browser {
    session: String,
    _driver: Process,
}

impl Browser {
    fn start() -> Self {
        let port = free_port();
        let driver = Process::start(
            Command::new("chromedriver").arg(format!("--port={port}")),
            Signal::SIGTERM,
        );
        wait_for("chromedriver", || http_get(&format!("http://127.0.0.1:{port}/status")));
        let mut args = Vec::from([
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
        ]);
        args.extend([
            "--hide-scrollbars",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        ]);
        // Chromium's sandbox does not start as root.
        args.extend(nix::unistd::geteuid().is_root().then_some("--no-sandbox"));
        let capabilities =
            json!({"capabilities": {"alwaysMatch": {"goog:chromeOptions": {"args": args}}}});
        let (_, answer) =
            http_post(&format!("http://127.0.0.1:{port}/session"), &capabilities.to_string());
        let id = answer["value"]["sessionId"].as_str().unwrap_or_else(|| panic!("{answer}"));
        Self { session: format!("http://127.0.0.1:{port}/session/{id}"), _driver: driver }
    }

    fn call(&self, command: &str, arguments: &Value) -> Value {
        let (status, mut answer) =
            http_post(&format!("{}/{command}", self.session), &arguments.to_string());
        assert_eq!(status, 200, "{answer}");
        answer["value"].take()
    }

    fn devtools(&self, command: &str, parameters: &Value) -> Value {
        self.call("goog/cdp/execute", &json!({"cmd": command, "params": parameters}))
    }

    fn eval(&self, expression: &str) -> Value {
        self.call("execute/sync", &json!({"script": format!("return {expression}"), "args": []}))
    }

    fn text(&self, selector: &str) -> String {
        self.eval(&format!("document.querySelector({selector:?}).innerText"))
            .as_str()
            .unwrap()
            .to_owned()
    }

    fn count(&self, selector: &str) -> Value {
        self.eval(&format!("document.querySelectorAll({selector:?}).length"))
    }

    fn click(&self, selector: &str) {
        let found = self.call("element", &json!({"using": "css selector", "value": selector}));
        self.call(
            &format!(
                "element/{}/click",
                found.as_object().unwrap().values().next().unwrap().as_str().unwrap()
            ),
            &json!({}),
        );
    }

    fn open(&self, url: &str, (width, mobile): (u32, bool)) {
        self.devtools(
            "Emulation.setDeviceMetricsOverride",
            &json!({"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": mobile}),
        );
        self.call("url", &json!({"url": url}));
    }

    #[track_caller]
    fn assert_in_sight(&self, selector: &str) {
        let bottom = self
            .eval(&format!("document.querySelector({selector:?}).getBoundingClientRect().bottom"));
        assert!(
            bottom.as_f64().unwrap() <= 800.0,
            "{selector} ends at {bottom}, and takes scrolling"
        );
    }

    fn search(&self, text: &str) {
        self.eval(&format!("document.querySelector('[name=q]').value = {text:?}"));
        self.click("header button");
        let heading = format!("Search for “{text}”");
        wait_until("the results", || {
            self.eval("document.querySelector('h1')?.innerText") == heading
        });
    }

    /// Fills in a field of a form for rulings, presses a button, and waits for the next page.
    fn submit(&self, (field, text): (&str, &str), action: &str) {
        self.eval(&format!("document.querySelector('.rule [name={field}]').value = {text:?}"));
        self.eval("window.isOld = true");
        self.click(&format!(".rule button[value={action}]"));
        wait_until("the next page", || {
            self.eval("!window.isOld && document.readyState") == "complete"
        });
    }

    /// Checks what must hold of every page, and takes its picture.
    fn inspect(&self, name: &str, (width, _): (u32, bool)) {
        assert_eq!(self.count("script, img, iframe"), 0, "{name}: text became markup");
        assert_eq!(
            self.eval("performance.getEntriesByType('resource').length"),
            0,
            "{name} loads assets"
        );
        assert_eq!(
            self.eval("document.documentElement.scrollWidth"),
            width,
            "{name} scrolls sideways"
        );
        assert_eq!(
            self.eval("[...document.querySelectorAll('.sheet')].some(sheet => !sheet.textContent)"),
            false,
            "{name}: only a colour"
        );
        let looks = "new Map([...document.querySelectorAll('.sheet')].map(sheet => \
            [sheet.title, getComputedStyle(sheet).background]))";
        assert_eq!(
            self.eval(&format!("(looks => new Set(looks.values()).size == looks.size)({looks})")),
            true,
            "{name}: two media look the same"
        );
        let height = self.eval("Math.min(document.documentElement.scrollHeight, 2200)");
        let clip = json!({"captureBeyondViewport": true, "clip": {"x": 0, "y": 0, "width": width, "height": height, "scale": 1}});
        let picture = self.devtools("Page.captureScreenshot", &clip);
        let png = base64::Engine::decode(
            &base64::prelude::BASE64_STANDARD,
            picture["data"].as_str().unwrap(),
        )
        .unwrap();
        std::fs::write(format!("{}/{name}-{width}.png", env!("CARGO_TARGET_TMPDIR")), png).unwrap();
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = http_agent().delete(&self.session).call();
    }
}

#[test]
#[ignore = "needs Chromium and kcat"]
fn the_pages_show_at_once_what_is_wrong() {
    let demo = Daemon::start(jobkin().args(["demo", "--serve"]));
    demo.process.await_log("Still serving");
    let brokers = demo.process.log().split_whitespace().nth(1).unwrap().to_owned();
    let jobs = [
        r#"{"id":"j-77","printer":"mono-1","media":["letterhead-90",{"name":"plain-80","count":4},"insert-yellow-80",{"name":"plain-80","count":3},"insert-yellow-80","letterhead-90",{"name":"plain-80","count":4},"insert-yellow-80"]}"#,
        r#"{"id":"j-78","printer":"press-1","media":["cover-gloss-250","tracing-90",{"name":"book-cream-80","count":96},"tracing-90","cover-gloss-250"]}"#,
        r#"{"id":"j-79","printer":"press-1","media":[{"name":"book-cream-80","count":96}]}"#,
    ];
    run(Command::new("kcat").args(["-P", "-b", &brokers, "-t", "print-jobs"]), jobs.join("\n"))
        .ok();
    demo.await_metric("jobkin_open_incidents", 2);
    demo.await_metric("jobkin_model_news", 2);
    let browser = Browser::start();
    for screen in [DESKTOP, PHONE] {
        browser.open(&demo.url, screen);
        browser.inspect("overview", screen);
        assert!(
            browser.text("h1").contains(" families from ") && browser.count("#waiting li") == 0
        );
        assert_eq!(
            browser.text("#counts"),
            "2 new families in the latest week · 1 open incident · 1 suspect"
        );
        assert!(browser.text("#new-families").contains("“photo book”"));
        ["#status", "#new-families", "#incidents"]
            .iter()
            .for_each(|part| browser.assert_in_sight(part));
        assert_eq!(browser.count(".curve path.line"), 1);

        browser.open(&format!("{}/incidents", demo.url), screen);
        browser.click("#incidents a[href$='/2']");
        browser.inspect("incident", screen);
        assert_eq!(browser.text("h1"), "press-1: cover-gloss-250 is missing");
        assert!(browser.text("#extent").starts_with("18 jobs of 3 products since "));
        assert!(
            browser.text("#jobs").starts_with("j-4004, ")
                && browser.text("#commands").contains(&brokers)
        );
        assert_eq!(browser.eval(&format!("{EDIT}.bottom < 600")), true, "it takes scrolling");

        browser.open(&demo.url, screen);
        browser.click("#incidents a");
        browser.inspect("recurrence", screen);
        assert!(browser.text("#cases .strip").contains("book-cream-80"));
        browser.click(".recurrence a");
        browser.inspect("event", screen);
        assert_eq!(browser.text("h1"), "Family 4, with cover-gloss-250 missing throughout");
        assert_eq!(
            (browser.text(".edit"), browser.count(".edit")),
            ("missing\n≠\ncover-gloss-250".into(), json!(2))
        );
        assert!(
            browser.text("#facts").contains("press-1")
                && browser.text("#commands").contains(&brokers)
        );
        assert_eq!(browser.eval(&format!("{EDIT}.bottom < 600")), true, "it takes scrolling");

        browser.open(&format!("{}/waiting", demo.url), screen);
        browser.click("#waiting li:last-child a");
        browser.inspect("statement", screen);
        assert!(browser.text("h1").contains("letterhead-90 missing after sheet 6"));

        browser.open(&format!("{}/waiting", demo.url), screen);
        browser.click("#waiting a");
        browser.inspect("product", screen);
        assert_eq!(browser.text(".novel .new"), "NEW tracing-90");

        browser.click("#facts dd:last-child a");
        browser.inspect("family", screen);
        assert_eq!(
            (browser.count(".novel .unseen"), browser.count(".automaton .state")),
            (json!(4), json!(7))
        );
        assert!(
            browser.text(".nearest").contains("Family ")
                && browser.text("dl").contains("First seen")
        );

        browser.open(&demo.url, screen);
        browser.click("#new-families a");
        browser.inspect("news", screen);
        let text = browser.text("main");
        assert!(text.starts_with("New family ") && browser.text(".nearest").contains("Family 4"));
        assert!(
            !["fault", "reprint", "missing", "replaced"].iter().any(|word| text.contains(word)),
            "{text}"
        );
        assert!(browser.text(".command").starts_with("jobkin accept ") && text.contains(&brokers));
        browser.assert_in_sight(".command");

        browser.open(&format!("{}/runbook#jobkinincident", demo.url), screen);
        browser.inspect("runbook", screen);
        assert_eq!(browser.text(":target"), "JobkinIncident");

        browser.open(&format!("{}/families/8", demo.url), screen);
        browser.inspect("loops", screen);
    }
    demo.stop();
}

#[test]
#[ignore = "needs Apache Kafka and Chromium"]
fn markup_stays_text_and_five_thousand_families_stay_readable() {
    let mut deployment = Deployment::shared(1);
    let hostile = json!({"id": MARKUP, "printer": MARKUP, "media": [MARKUP, "x".repeat(250), "\u{202e}gnp.exe"]}).to_string();
    deployment.send(["aabbb", "aaabb", "aaabbb"]);
    let daemon = deployment.set("model.warmup_jobs", 1).start();
    daemon.await_metric("jobkin_warm_up", 0);
    deployment.send((0..5000).map(unique_job).chain([hostile.clone(), hostile]));
    daemon.await_jobs(5005);
    deployment.run(&["name", "5003", MARKUP]).ok();
    wait_until("the name", || daemon.json("/api/families/5003")["name"] == MARKUP);

    let browser = Browser::start();
    for screen in [DESKTOP, PHONE] {
        browser.open(&daemon.url, screen);
        browser.inspect("crowded", screen);
        assert!(browser.text("#new-families").contains(MARKUP));
        assert!(browser.text("#counts").starts_with("5,001 new families"));
        assert!(browser.count("#families li") == 50 && daemon.get("/").1.len() < 100_000);
        browser.click("a[rel=next]");
        assert!(browser.text(".paging").contains("Page 2 of 101"));

        browser.open(&daemon.url, screen);
        browser.click("#new-families a");
        browser.inspect("hostile-news", screen);
        assert!(browser.text("h1").ends_with(MARKUP) && browser.text(".novel").contains(MARKUP));

        browser.search(MARKUP);
        browser.inspect("hostile-search", screen);
        assert!(
            ["#printers", "#papers", "#jobs", "#families"]
                .iter()
                .all(|list| browser.text(list).contains(MARKUP))
        );
        browser.click("#papers a");
        browser.inspect("hostile-filter", screen);
        assert_eq!(browser.text("h1"), format!("1 family with {MARKUP}"));

        browser.open(&format!("{}/waiting", daemon.url), screen);
        assert!(browser.text("h1").starts_with("5,001 lessons wait"));
        browser.click("#waiting a");
        browser.inspect("hostile-event", screen);
        assert!(browser.text("#facts").contains(MARKUP));

        browser.open(&format!("{}/families/5003", daemon.url), screen);
        browser.inspect("hostile", screen);
        assert!(browser.text("h1").contains(MARKUP) && !browser.text("main").contains('\u{202e}'));
        browser.open(&format!("{}/families/%3Cimg%3E", daemon.url), screen);
        browser.inspect("missing", screen);
    }
    browser.open(&format!("{}/families/2", daemon.url), DESKTOP);
    assert_eq!(browser.eval("location.pathname"), "/families/1");
    run(Command::new("promtool").args(["check", "metrics"]), daemon.get("/metrics").1).ok();
}

#[test]
#[ignore = "needs Chromium"]
fn the_report_is_one_file_with_the_same_pages() {
    let jobs = format!("{}\n{}\n", unique_job(1), json!({"media": ["cover-1", MARKUP]}));
    let model = run(jobkin().args(["learn", "-", "--json"]), jobs).ok();
    let report = tempfile::Builder::new().suffix(".html").tempfile().unwrap();
    run(jobkin().args(["export", "--model", "-", "--out"]).arg(report.path()), model).ok();
    let browser = Browser::start();
    browser.open(&format!("file://{}", report.path().display()), DESKTOP);
    assert!(
        browser.text("main").starts_with("2 families from 2 jobs")
            && !browser.text("main").contains("Why it was founded")
    );
    browser.click("a[href='#family-2']");
    browser.inspect("report", DESKTOP);
    assert!(browser.text("main").starts_with("Family 2") && browser.text("main").contains(MARKUP));
    browser.click("header a");
    assert!(browser.text("main").starts_with("2 families"));
}

#[test]
#[ignore = "needs Apache Kafka and Chromium"]
fn an_unusual_job_leads_to_its_shape_its_printer_and_the_review() {
    let printer = format!("hall 2/{MARKUP}");
    let renamed = |job: &String| job.replace("press-1", &printer);
    let (mut jobs, faulty) = (shop::Shop::small().jobs(4000), shop::book_without_back("bad", 90));
    jobs.insert(500, faulty.clone());
    let mut deployment = Deployment::shared(1);
    deployment.set("model.warmup_jobs", jobs.len()).send(jobs.iter().map(renamed));
    let (daemon, browser) = (deployment.start(), Browser::start());
    daemon.await_metric("jobkin_warm_up", 0);
    deployment.send([renamed(&faulty)]);
    daemon.await_jobs(jobs.len() + 1);

    for screen in [DESKTOP, PHONE] {
        browser.open(&daemon.url, screen);
        browser.inspect("overview-unusual", screen);
        browser.click("#suspects a");
        browser.inspect("hostile-incident", screen);
        assert!(browser.text("h1").starts_with(&printer));
        browser.click("#cases a");
        assert!(browser.text("h1").contains("with its last sheet (cover-gloss-250) missing"));
        browser.inspect("shape", screen);
        browser.click(".mix a");
        assert_eq!(browser.text("h1"), printer);
        browser.inspect("printer", screen);
        browser.click(".mix a");
        assert!(
            browser.text("#shapes").contains(" to ") && browser.text(".mix").contains(&printer)
        );
        browser.inspect("family-habits", screen);
        ["#share", "#typical", ".mix"].iter().for_each(|part| browser.assert_in_sight(part));
        for (page, list, expected) in
            [("review", "#review", "jobkin fault --shape"), ("printers", ".mix", "mono-1")]
        {
            browser.click(&format!("header a[href$={page}]"));
            assert!(browser.text(list).contains(expected));
            browser.inspect(page, screen);
        }
    }
}

#[test]
#[ignore = "needs Chromium"]
fn papers_have_their_own_colours_and_long_names_stay_apart() {
    let long = |end: &str| {
        format!("{} 80 {end} {}", "Premium ".repeat(6).trim(), "office paper ".repeat(4).trim())
    };
    let job = json!({"media": ["A4 80 white", "A4 80 green", long("FSC"), long("PEFC")]});
    let mut file = tempfile::Builder::new().suffix(".jsonl").tempfile().unwrap();
    writeln!(file, "{job}").unwrap();
    let demo = Daemon::start(jobkin().args(["demo", "--serve"]).arg(file.path()));
    demo.process.await_log("Still serving");
    let browser = Browser::start();
    browser.open(&format!("{}/families/1", demo.url), PHONE);
    browser.inspect("papers", PHONE);
    let sheets = |what| {
        browser
            .eval(&format!("[...document.querySelectorAll('#typical .sheet')].map(own => {what})"))
    };
    let colours = sheets("getComputedStyle(own).backgroundColor");
    assert_eq!([&colours[0], &colours[1]], ["rgb(255, 255, 255)", "rgb(189, 232, 189)"]);
    assert_eq!(sheets("own.innerText"), job["media"]);
    let boxes = browser.eval(
        "[...document.querySelectorAll('.state .name')].map(own => own.textContent).join('|')",
    );
    assert!(
        ["80 FSC", "80 PEFC"].iter().all(|end| boxes.as_str().unwrap().contains(end)),
        "{boxes}"
    );
    demo.stop();
}

#[test]
#[ignore = "needs Apache Kafka and Chromium"]
fn on_call_rules_from_a_phone_behind_the_login_and_nobody_else_can() {
    let (mut deployment, mut floor, mut sent) = (Deployment::shared(1), Floor::new(), 0);
    deployment.send(floor.take(&mut sent));
    let reading = deployment.start();
    deployment.set("http.rulings", true).set("http.user_header", USER_HEADER);
    let elsewhere = deployment.set("http.trusted_proxies", "127.0.0.2, 10.0.0.0/8").start();
    let daemon = deployment.set("http.trusted_proxies", "127.0.0.1").start();
    daemon.await_metric("jobkin_warm_up", 0);
    floor.spoil(6, "press-1", without("back"));
    floor.print("new", "press-2", runs(&[("foil", 1), ("vellum", 30)]));
    deployment.send(floor.take(&mut sent));
    [&daemon, &reading, &elsewhere].iter().for_each(|own| own.await_jobs(sent));
    let id = daemon.json("/api/incidents?kind=lasting")["incidents"][0]["id"].take();
    let (browser, url) = (Browser::start(), logged_in_as("night shift", &daemon.url));

    // A page of `from` sends the form to `to`, as a hostile one would.
    let forge = |from: &str, to: &str| {
        browser.open(from, PHONE);
        let fields = format!(
            "<input name=on value=incident:{id}><input name=note><button name=action value=sound>x</button>"
        );
        browser.eval(&format!("document.body.innerHTML = '<form class=rule method=post action={to}/rulings>{fields}</form>'"));
        browser.submit(("note", "forged"), "sound");
        browser.inspect("refused", PHONE);
        assert_eq!(browser.text("h1"), "Forbidden");
        browser.text("main p")
    };
    let [off, unlisted] = [&reading, &elsewhere].map(|own| logged_in_as("night shift", &own.url));
    for (site, why) in [
        (&off, "http.rulings"),
        (&unlisted, "http.trusted_proxies"),
        (&daemon.url, "not logged in"),
    ] {
        assert!(forge(&format!("{site}/incidents/{id}"), site).contains(why), "{why}");
        browser.open(&format!("{site}/incidents/{id}"), PHONE);
        assert_eq!(
            json!([browser.count(".rule"), browser.count("#commands .command")]),
            json!([0, 2])
        );
    }
    let other_site = format!("{}/json/version", browser.session.split("/session").next().unwrap());
    for from in ["data:text/html,<p>", &other_site] {
        assert!(forge(from, &url).contains("did not come from one of these pages"), "{from}");
    }
    assert_eq!(daemon.json("/api/rulings")["rulings"], json!([]));

    let page = format!("{url}/incidents/{id}");
    browser.open(&page, PHONE);
    browser.inspect("buttons", PHONE);
    assert_eq!(browser.eval("document.querySelector('.rule .fault').offsetHeight >= 44"), true);
    browser.submit(("note", MARKUP), "fault");
    browser.inspect("ruled", PHONE);
    assert!(browser.text("#standing").ends_with(&format!(" by night shift: “{MARKUP}”")));
    assert_eq!(browser.eval("location.href"), page);

    // Somebody else has changed the ruling since this page was loaded.
    deployment.run(&["sound", "--incident", &id.to_string(), "--by", "day shift"]).ok();
    wait_until("that ruling", || daemon.json("/api/rulings")["rulings"][1].is_object());
    browser.submit(("note", "late"), "fault");
    assert!(browser.text("main").contains("somebody has ruled on this since"));

    browser.open(&url, PHONE);
    browser.click("#new-families a");
    browser.inspect("accept", PHONE);
    browser.submit(("name", "invitation"), "accept");
    assert!(browser.text("h1").ends_with("“invitation”"));
    browser.submit(("name", "wedding card"), "name");
    browser.inspect("named", PHONE);
    assert!(browser.text("h1").ends_with("“wedding card”"));

    browser.open(&format!("{url}/rulings"), PHONE);
    browser.inspect("rulings", PHONE);
    assert!(browser.count("#rulings li") == 3 && browser.text("#ruling-1").contains("taken back"));
    for path in [format!("incidents/{id}/jobs"), "incidents".to_owned(), String::new()] {
        browser.open(&format!("{url}/{path}"), PHONE);
        browser.inspect(&format!("settled-{}", path.len()), PHONE);
    }
    assert_eq!(browser.text("#all-clear"), "✓ All clear");
}

#[test]
#[ignore = "needs Chromium"]
fn an_open_tab_loses_its_all_clear_while_kafka_is_down() {
    let (cluster, deployment) = mock_deployment();
    deployment.send(&Floor::new().jobs);
    let (daemon, browser) = (deployment.start(), Browser::start());
    daemon.await_metric("jobkin_warm_up", 0);
    daemon.await_ready();
    browser.open(&daemon.url, PHONE);
    assert_eq!(browser.count("#all-clear"), 1);

    cluster.broker_down(1).unwrap();
    wait_until("the tab to say so", || browser.count("#outage") == 1);
    browser.inspect("outage", PHONE);
    let text = browser.text("main");
    assert!(
        text.starts_with("✕ Jobs are not being checked since ")
            && browser.count("[role=alert]") == 1
    );
    assert!(
        !["All clear", "Converged", "No open", "cannot "].iter().any(|words| text.contains(words)),
        "{text}"
    );
}

#[test]
#[ignore = "needs Chromium"]
fn the_site_that_needs_somebody_comes_first_and_has_pages_and_buttons_of_its_own() {
    let (_cluster, mut deployment) = mock_deployment();
    deployment.set("input.site", "/site").set("model.warmup_jobs", 10);
    deployment.set("http.rulings", true).set("http.user_header", USER_HEADER);
    deployment.set("http.trusted_proxies", "127.0.0.1");
    for site in ["", "Amiens", "Zürich/2 ?#%", MARKUP] {
        deployment.send(at(site, vec![unique_job(1); 10]));
    }
    let daemon = deployment.start();
    daemon.await_metric(r#"jobkin_warm_up{site="Zürich/2 ?#%"}"#, 0);
    deployment.send(at("Zürich/2 ?#%", [unique_job(2)]));
    daemon.await_jobs(41);
    let (browser, url) = (Browser::start(), logged_in_as("night shift", &daemon.url));
    let go = |selector: &str| {
        let link = browser.eval(&format!("document.querySelector({selector:?}).href"));
        browser.open(link.as_str().unwrap(), PHONE);
    };
    for (name, screen) in [("sites", DESKTOP), ("sites-phone", PHONE)] {
        browser.open(&url, screen);
        browser.inspect(name, screen);
        assert!(browser.text("#status").contains("1 site needs somebody"));
        assert!(browser.text("tbody tr").contains("1 new family that paged"));
        browser.assert_in_sight("tbody tr");
    }

    go("tbody a");
    browser.inspect("site", PHONE);
    assert_eq!(
        [browser.text("#site"), browser.text("h1")],
        ["Zürich/2 ?#%", "2 families from 11 jobs"]
    );
    go("a[href$='news/1']");
    let command = browser.eval("document.querySelector('.command').textContent");
    assert!(command.as_str().unwrap().contains("--site 'Zürich/2 ?#%'"), "{command}");
    browser.submit(("name", "leaflet"), "accept");
    assert_eq!(browser.text("#site"), "Zürich/2 ?#%");
    assert!(browser.text("main").contains("leaflet"));
    go("header .home");
    assert!(browser.text("#status").contains("No site needs anybody"));
    for (row, name) in [(1, "(no site given)"), (2, MARKUP)] {
        browser.open(&url, PHONE);
        go(&format!("tbody tr:nth-child({row}) a"));
        browser.inspect("site", PHONE);
        assert_eq!([browser.text("#site"), browser.text("h1")], [name, "1 family from 10 jobs"]);
    }
}
