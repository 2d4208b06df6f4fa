use super::sources::read_toml;
use super::*;

fn load(toml: &str, variables: &[(&str, &str)], flags: &[(&str, String)]) -> Result<Settings> {
    let file = tempfile::NamedTempFile::new()?;
    std::fs::write(&file, toml)?;
    let variables = variables.iter().map(|&(name, value)| (name.to_owned(), value.to_owned()));
    let settings =
        Settings::from_sources(Some(read_toml(file.path())?), variables.collect(), flags)?;
    settings.connection().map(|_| settings)
}

#[test]
fn the_example_file_holds_the_defaults() {
    let mut example = load(include_str!("../../config/jobkin.toml"), &[], &[]).unwrap();
    assert_eq!(example.parameters(), Parameters::default());
    assert_eq!(example.model.page_budget, Some(Budget::default()));
    example.model = Model { warmup_jobs: example.model.warmup_jobs, ..Model::default() };
    assert_eq!(example, Settings::default());
}

#[test]
fn the_example_file_names_every_setting() {
    let example = include_str!("../../config/jobkin.toml");
    let sections = [
        "kafka",
        "kafka.tls",
        "kafka.sasl",
        "topics",
        "model",
        "input",
        "registry",
        "limits",
        "snapshot",
        "assignments",
        "http",
        "log",
        "shutdown",
    ];
    for section in sections {
        // The error for an unknown key lists the known ones.
        let error = load(&format!("[{section}]\nunknown = 1"), &[], &[]).unwrap_err().to_string();
        let keys: Vec<_> = error.split('`').skip(3).step_by(2).collect();
        assert!(!keys.is_empty(), "{error}");
        for key in keys {
            assert!(
                example.contains(&format!("{key} = "))
                    || example.contains(&format!("[{section}.{key}]")),
                "{section}.{key}"
            );
        }
    }
}

#[test]
fn flags_beat_the_environment_which_beats_the_file() {
    let toml = "[model]\nk = 4\nwarmup_jobs = 5\n[snapshot]\ninterval = '1m'\n[kafka]\nbrokers = ['a:1', 'b:2']";
    let variables = [("JOBKIN_MODEL__K", "5"), ("JOBKIN_SNAPSHOT__INTERVAL", "2s")];
    let settings = load(toml, &variables, &[("model.k", "6".to_owned())]).unwrap();
    assert_eq!((settings.parameters().k.get(), settings.model.warmup_jobs), (6, 5));
    assert_eq!((settings.snapshot.interval().as_secs(), &*settings.kafka.brokers), (2, "a:1,b:2"));
}

#[test]
fn an_images_defaults_yield_to_the_file() {
    let image = [("JOBKIN_DEFAULT_HTTP__LISTEN", "0.0.0.0:1"), ("JOBKIN_DEFAULT_MODEL__K", "5")];
    let settings = load("[http]\nlisten = '127.0.0.1:2'", &image, &[]).unwrap();
    let found = (settings.http.listen.to_string(), settings.parameters().k.get());
    assert_eq!(found, ("127.0.0.1:2".to_owned(), 5));
}

#[test]
fn raw_options_can_be_written_three_ways() {
    let toml = "[kafka.options]\n'client.rack' = 'a'\nlinger.ms = 5";
    let settings = load(toml, &[("JOBKIN_KAFKA__OPTIONS__CLIENT_ID", "b")], &[]).unwrap();
    assert!(settings.kafka.options.keys().eq(["client.id", "client.rack", "linger.ms"]));
}

#[test]
fn errors_name_the_setting_and_never_a_secret() {
    let cases = [
        ("[kafka]\nbroker = 'x'", "kafka.broker"),
        ("[modle]\nk = 3", "modle"),
        ("[model]\nk = 0", "model.k"),
        (
            "[model]\nmerge = 'all'",
            "model.merge: unknown variant `all`, expected `related` or `any`",
        ),
        ("[snapshot]\ninterval = 'soon'", "snapshot.interval"),
        ("[snapshot]\ninterval = '0s'", "snapshot.interval"),
        ("[model]\npage_budget = 5", "model.page_budget: expected a share"),
        ("[limits]\nfamilies = 0", "limits.families"),
        ("[limits]\nfamilies = -1", "limits.families"),
        ("[http]\nlisten = '9464'", "http.listen"),
        ("[log]\nlevel = 'loud'", "log.level"),
        ("[input]\nmedia = 'job.media'", "input.media"),
        ("[input]\nid = '/media/0'", "input.id"),
        ("[topics]\nevents = 'print-jobs'", "topics.events"),
        ("[topics]\njobs = '^a.*'", "topics.jobs"),
        ("[kafka.options]\nacks = 1", "acks"),
        ("[kafka.options]\n'topic.auto.offset.reset' = 'latest'", "auto.offset.reset"),
        ("[kafka.options]\n'sasl.pasword' = 'hunter2'", "sasl.pasword"),
        ("[kafka.sasl]\npassword = 'hunter2", "line 2"),
        ("[kafka.sasl]\npasword = 'hunter2'", "kafka.sasl.pasword"),
        ("[kafka]\nsasl = 'hunter2'", "kafka.sasl"),
        ("[kafka.sasl]\npassword = 'hunter2'", "mechanism"),
        ("[kafka.sasl]\nmechanism = 'OAUTHBEARER'\nclient_secret = 'hunter2'", "token_url"),
        ("[kafka.options]\n'max.in.flight' = 10", "for a producer"),
        ("[kafka.options]\nretries = 0", "for a producer"),
        ("[kafka.options]\n'max.poll.interval.ms' = 1000", "must be >= `session.timeout.ms`"),
        ("[kafka.tls]\nenabled = true\nca_file = '/no/such'", "kafka.tls.ca_file"),
    ];
    for (toml, named) in cases {
        let error = format!("{:#}", load(toml, &[], &[]).expect_err(toml));
        assert!(error.contains(named) && !error.contains("hunter2"), "{toml}: {error}");
    }
    let settings =
        load("[kafka.sasl]\nmechanism = 'PLAIN'\nusername = 'u'\npassword = 'hunter2'", &[], &[])
            .unwrap();
    assert!(!format!("{settings:?}").contains("hunter2"));
}

#[test]
fn a_variable_that_is_nearly_a_setting_is_warned_of() {
    let cases = [
        ("JOBKIN_MODEL_K", "4", Some("did you mean JOBKIN_MODEL__K?")),
        ("JOBKIN_KAFKA_SASL_PASSWORD_FILE", "f", Some("JOBKIN_KAFKA__SASL__PASSWORD_FILE?")),
        ("JOBKIN_BROKERS", "kafka:9092", Some("JOBKIN_KAFKA__BROKERS?")),
        ("JOBKIN_KAFKA_OPTIONS_CLIENT_RACK", "a", Some("JOBKIN_KAFKA__OPTIONS__CLIENT_RACK?")),
        ("JOBKIN_MODEL_WARMUP", "4", Some("two underscores")),
        ("JOBKIN_DATA", "/data", None),
        ("JOBKIN_PORT", "tcp://10.0.0.1:9464", None),
        ("JOBKIN_SERVICE_PORT_HTTP", "9464", None),
        ("JOBKIN_KAFKA_PORT_9092_TCP_ADDR", "10.0.0.1", None),
        ("JOBKIN_HALL__2_SERVICE_HOST", "10.0.0.1", None),
    ];
    for (name, value, advice) in cases {
        let (settings, warnings) =
            environment::sort([(name.into(), value.into())].into_iter()).unwrap();
        assert!(
            settings.is_empty() && warnings.len() == advice.iter().len(),
            "{name}: {warnings:?}"
        );
        assert!(advice.is_none_or(|advice| warnings[0].contains(advice)), "{warnings:?}");
    }
}

#[test]
fn a_setting_that_needs_openssl_is_refused_only_by_a_build_without_it() {
    let cases = [
        "[kafka.tls]\nenabled = true",
        "[kafka.sasl]\nmechanism = 'SCRAM-SHA-256'\nusername = 'u'\npassword = 'p'",
        "[registry]\nurl = 'https://127.0.0.1:1'",
    ];
    for toml in cases {
        let loaded = load(toml, &[], &[]).and_then(|settings| settings.registry().map(drop));
        let refusal = loaded.err().map(|error| error.to_string().contains("needs OpenSSL"));
        assert_eq!(refusal, cfg!(not(feature = "tls")).then_some(true), "{toml}");
    }
}
