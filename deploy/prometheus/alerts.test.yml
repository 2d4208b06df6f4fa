# promtool test rules alerts.test.yml
# Samples are a minute apart, and time() starts at 0.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a new family is one alert from two instances, through a restart of both, for an hour
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_news_timestamp_seconds{job="jobkin", instance="a", news="3", kind="new_family", severity="critical", burst="3", family="9", pattern="cover foil+", printer="press-2", medium="foil"}
        values: _x2 90x3 stale
      - series: jobkin_news_timestamp_seconds{job="jobkin", instance="b", news="3", kind="new_family", severity="critical", burst="3", family="9", pattern="cover foil+", printer="press-2", medium="foil"}
        values: _x3 90 stale
      - series: jobkin_news_families{job="jobkin", instance="a", news="3", kind="new_family", severity="critical", families="9, 10", stands_for="body"}
        values: _x5 2 stale
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="a", incident="news-3", cause="new_family", what="New family 9 (cover foil+)"}
        values: _x2 90x3 stale
    alert_rule_test:
      - eval_time: 1m
        alertname: JobkinNewFamily
        exp_alerts: []
      - eval_time: 4m
        alertname: JobkinNewFamily
        exp_alerts:
          - exp_labels: {job: "jobkin", news: "3", kind: "new_family", severity: "critical", burst: "3", family: "9", pattern: "cover foil+", printer: "press-2", medium: "foil"}
            exp_annotations:
              summary: "New family 9 on press-2: cover foil+. The paper foil is new."
              link: http://jobkin/news/3
              runbook: docs/runbook.md#jobkinnewfamily
              runbook_url: http://jobkin/runbook#jobkinnewfamily
      - eval_time: 4m
        alertname: JobkinIncident
        exp_alerts: []
      - eval_time: 4m
        alertname: JobkinNewVariant
        exp_alerts: []
      - eval_time: 50m
        alertname: JobkinNewFamily
        exp_alerts:
          - exp_labels: {job: "jobkin", news: "3", kind: "new_family", severity: "critical", burst: "3", family: "9", pattern: "cover foil+", printer: "press-2", medium: "foil"}
            exp_annotations:
              summary: "New family 9 on press-2: cover foil+. The paper foil is new. It covers 2 families: 9, 10. If it is another name for body, declare that with jobkin alias."
              link: http://jobkin/news/3
              runbook: docs/runbook.md#jobkinnewfamily
              runbook_url: http://jobkin/runbook#jobkinnewfamily
      - eval_time: 62m
        alertname: JobkinNewFamily
        exp_alerts: []

  - name: a variant is a warning until it is ruled on, and what had no room is one more alert
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_news_timestamp_seconds{job="jobkin", instance="a", news="4", kind="new_variant", severity="warning", burst="4", family="2", pattern="tab text+"}
        values: _x2 90x5 0x30
      - series: jobkin_news_timestamp_seconds{job="jobkin", instance="a", news="more", kind="new_family", severity="warning"}
        values: 0x4 240x30
      - series: jobkin_news_families{job="jobkin", instance="a", news="more", kind="new_family", severity="warning", families="40, 41"}
        values: _x5 2x30
    alert_rule_test:
      - eval_time: 4m
        alertname: JobkinNewVariant
        exp_alerts:
          - exp_labels: {job: "jobkin", news: "4", kind: "new_variant", severity: "warning", burst: "4", family: "2", pattern: "tab text+"}
            exp_annotations:
              summary: "New variant of family 2: tab text+."
              link: http://jobkin/news/4
              runbook: docs/runbook.md#jobkinnewvariant
              runbook_url: http://jobkin/runbook#jobkinnewvariant
      - eval_time: 4m
        alertname: JobkinNewFamily
        exp_alerts: []
      - eval_time: 9m
        alertname: JobkinNewVariant
        exp_alerts: []
      - eval_time: 9m
        alertname: JobkinNewFamily
        exp_alerts:
          - exp_labels: {job: "jobkin", news: "more", kind: "new_family", severity: "warning"}
            exp_annotations:
              summary: "Too much is new to tell one by one. It covers 2 families: 40, 41."
              link: http://jobkin/news
              runbook: docs/runbook.md#jobkinnewfamily
              runbook_url: http://jobkin/runbook#jobkinnewfamily

  - name: busy instances disagree if their checksums differ at one offset, and not at two
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_model_checksum{job="jobkin", instance="a"}
        values: 100+1x40
      - series: jobkin_model_checksum{job="jobkin", instance="b"}
        values: 200+1x40
      - series: jobkin_journal_offset{job="jobkin", instance="a"}
        values: 10+10x40
      - series: jobkin_journal_offset{job="jobkin", instance="b"}
        values: 11+10x19 210 221+10x19
    alert_rule_test:
      - eval_time: 19m
        alertname: JobkinInstancesDisagree
        exp_alerts: []
      - eval_time: 27m
        alertname: JobkinInstancesDisagree
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin"}
            exp_annotations:
              summary: The instances hold different models
              runbook: docs/runbook.md#jobkininstancesdisagree
              runbook_url: http://jobkin/runbook#jobkininstancesdisagree

  - name: an incident of format 3 is one alert from two instances, with growing counts, until an hour after its last job
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="a", incident="7", printer="press-3", medium="cover", cause="missing", what="cover is missing", since="00:01 UTC"}
        values: _x2 90x7 600x90
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="b", incident="7", printer="press-3", medium="cover", cause="missing", what="cover is missing", since="00:01 UTC"}
        values: _x3 90x7 600x89
      - series: jobkin_incident_jobs{job="jobkin", instance="a", incident="7"}
        values: _x2 1x7 14x90
      - series: jobkin_incident_products{job="jobkin", instance="a", incident="7"}
        values: _x2 1x7 5x90
    alert_rule_test:
      - eval_time: 1m
        alertname: JobkinIncident
        exp_alerts: []
      - eval_time: 4m
        alertname: JobkinIncident
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin", incident: "7", printer: "press-3", medium: "cover", cause: "missing", what: "cover is missing", since: "00:01 UTC"}
            exp_annotations:
              summary: "press-3: cover is missing. 1 job of 1 product since 00:01 UTC."
              link: http://jobkin/incidents/7
              runbook: docs/runbook.md#jobkinincident
              runbook_url: http://jobkin/runbook#jobkinincident
      - eval_time: 69m
        alertname: JobkinIncident
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin", incident: "7", printer: "press-3", medium: "cover", cause: "missing", what: "cover is missing", since: "00:01 UTC"}
            exp_annotations:
              summary: "press-3: cover is missing. 14 jobs of 5 products since 00:01 UTC."
              link: http://jobkin/incidents/7
              runbook: docs/runbook.md#jobkinincident
              runbook_url: http://jobkin/runbook#jobkinincident
      - eval_time: 71m
        alertname: JobkinIncident
        exp_alerts: []

  - name: a suspect is a warning until its cause turns out lasting, and that fires until jobkin ends it
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="a", incident="6", kind="suspect", printer="press-3", medium="cover", cause="missing", what="cover is missing", since="00:01 UTC"}
        values: _x2 90x7 0x60 stale
      - series: jobkin_incident_jobs{job="jobkin", instance="a", incident="6"}
        values: _x2 1x7 stale
      - series: jobkin_incident_products{job="jobkin", instance="a", incident="6"}
        values: _x2 1x7 stale
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="a", incident="7", kind="lasting", printer="press-3", medium="cover", cause="missing", what="cover is missing", since="00:01 UTC"}
        values: _x10 600x170 0x20
      - series: jobkin_incident_jobs{job="jobkin", instance="a", incident="7"}
        values: _x10 4x170 stale
      - series: jobkin_incident_products{job="jobkin", instance="a", incident="7"}
        values: _x10 2x170 stale
    alert_rule_test:
      - eval_time: 4m
        alertname: JobkinIncident
        exp_alerts: []
      - eval_time: 4m
        alertname: JobkinSuspectJob
        exp_alerts:
          - exp_labels: {severity: "warning", kind: "suspect", job: "jobkin", incident: "6", printer: "press-3", medium: "cover", cause: "missing", what: "cover is missing", since: "00:01 UTC"}
            exp_annotations:
              summary: "Check before it ships. press-3: cover is missing. 1 job of 1 product since 00:01 UTC."
              link: http://jobkin/incidents/6
              runbook: docs/runbook.md#jobkinsuspectjob
              runbook_url: http://jobkin/runbook#jobkinsuspectjob
      - eval_time: 12m
        alertname: JobkinSuspectJob
        exp_alerts: []
      - eval_time: 170m
        alertname: JobkinIncident
        exp_alerts:
          - exp_labels: {severity: "critical", kind: "lasting", job: "jobkin", incident: "7", printer: "press-3", medium: "cover", cause: "missing", what: "cover is missing", since: "00:01 UTC"}
            exp_annotations:
              summary: "press-3: cover is missing. 4 jobs of 2 products since 00:01 UTC."
              link: http://jobkin/incidents/7
              runbook: docs/runbook.md#jobkinincident
              runbook_url: http://jobkin/runbook#jobkinincident
      - eval_time: 183m
        alertname: JobkinIncident
        exp_alerts: []

  - name: an incident lasts through a restart of every instance
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1 1 1 stale
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="a", incident="7", printer="press-3", medium="cover", cause="missing", what="cover is missing", since="00:01 UTC", note="tray 3"}
        values: _x2 90 stale
      - series: jobkin_incident_jobs{job="jobkin", instance="a", incident="7"}
        values: _x2 2 stale
      - series: jobkin_incident_products{job="jobkin", instance="a", incident="7"}
        values: _x2 1 stale
    alert_rule_test:
      - eval_time: 30m
        alertname: JobkinIncident
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin", incident: "7", printer: "press-3", medium: "cover", cause: "missing", what: "cover is missing", since: "00:01 UTC", note: "tray 3"}
            exp_annotations:
              summary: "press-3: cover is missing. 2 jobs of 1 product since 00:01 UTC. It is a known fault: tray 3"
              link: http://jobkin/incidents/7
              runbook: docs/runbook.md#jobkinincident
              runbook_url: http://jobkin/runbook#jobkinincident

  - name: a ruling ends an incident, though an instance died before that
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="a", incident="7", printer="press-3", medium="cover", cause="missing", what="cover is missing", since="00:01 UTC"}
        values: _x2 90x3 0x30
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="b", incident="7", printer="press-3", medium="cover", cause="missing", what="cover is missing", since="00:01 UTC"}
        values: _x2 90 stale
    alert_rule_test:
      - eval_time: 7m
        alertname: JobkinIncident
        exp_alerts: []
      - eval_time: 50m
        alertname: JobkinIncident
        exp_alerts: []

  - name: what waits for a ruling is recalled after an hour, until it has one
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_waiting_since_timestamp_seconds{job="jobkin", instance="a"}
        values: 0 60x79 0x20
    alert_rule_test:
      - eval_time: 60m
        alertname: JobkinRulingsWaiting
        exp_alerts: []
      - eval_time: 71m
        alertname: JobkinRulingsWaiting
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin"}
            exp_annotations:
              summary: "Jobs that paged wait for a ruling, the oldest for 1h 10m 0s"
              link: http://jobkin/
              runbook: docs/runbook.md#jobkinrulingswaiting
              runbook_url: http://jobkin/runbook#jobkinrulingswaiting
      - eval_time: 90m
        alertname: JobkinRulingsWaiting
        exp_alerts: []

  - name: a novel job pages by itself only while its journal has no incidents
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_novel_job_timestamp_seconds{urgency="page", type="family_created", job="jobkin", instance="a", family="7", pattern="cover foil+", printer="press-2"}
        values: _x2 90x38
      - series: jobkin_open_incidents{job="jobkin", instance="a"}
        values: _x6 0x30
    alert_rule_test:
      - eval_time: 4m
        alertname: JobkinNovelJob
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin", family: "7", pattern: "cover foil+", printer: "press-2"}
            exp_annotations:
              summary: "A novel or faulty job on press-2: cover foil+"
              link: http://jobkin/
              runbook: docs/runbook.md#jobkinnoveljob
              runbook_url: http://jobkin/runbook#jobkinnoveljob
      - eval_time: 8m
        alertname: JobkinNovelJob
        exp_alerts: []

  - name: warm-up is silent
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x40
      - series: jobkin_warm_up{job="jobkin", instance="a"}
        values: 1x40
      - series: jobkin_recent_novel_ratio{job="jobkin", instance="a"}
        values: 0.9x40
    alert_rule_test:
      - eval_time: 35m
        alertname: JobkinNotConverging
        exp_alerts: []

  - name: a combination is a notice
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x40
      - series: jobkin_novel_job_storm_timestamp_seconds{job="jobkin", instance="a", urgency="page"}
        values: 0x40
      - series: jobkin_novel_job_storm_timestamp_seconds{job="jobkin", instance="a", urgency="notice"}
        values: 0x40
      - series: jobkin_novel_job_timestamp_seconds{urgency="notice", type="family_created", job="jobkin", instance="a", family="8", novelty="combination", pattern="ab+a"}
        values: _x2 90x38
    alert_rule_test:
      - eval_time: 4m
        alertname: JobkinNewCombination
        exp_alerts:
          - exp_labels: {severity: "info", job: "jobkin", family: "8", novelty: "combination", pattern: "ab+a"}
            exp_annotations:
              summary: "Novel job, no rarer than is usual here: ab+a"
              link: http://jobkin/families/8
              runbook: docs/runbook.md#jobkinnewcombination
              runbook_url: http://jobkin/runbook#jobkinnewcombination
      - eval_time: 17m
        alertname: JobkinNewCombination
        exp_alerts: []

  - name: a storm of combinations is a notice
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x40
      - series: jobkin_novel_job_storm_timestamp_seconds{job="jobkin", instance="a", urgency="notice"}
        values: 0 0 0 130x37
    alert_rule_test:
      - eval_time: 4m
        alertname: JobkinNewCombinationStorm
        exp_alerts:
          - exp_labels: {severity: "info", job: "jobkin"}
            exp_annotations:
              summary: "More than 5 novel jobs that do not page within 5 minutes"
              link: http://jobkin/
              runbook: docs/runbook.md#jobkinnewcombinationstorm
              runbook_url: http://jobkin/runbook#jobkinnewcombinationstorm
      - eval_time: 18m
        alertname: JobkinNewCombinationStorm
        exp_alerts: []

  - name: the model stops converging
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_warm_up{job="jobkin", instance="a"}
        values: 0x90
      - series: jobkin_recent_novel_ratio{job="jobkin", instance="a"}
        values: 0.01x40 0.2x50
    alert_rule_test:
      - eval_time: 40m
        alertname: JobkinNotConverging
        exp_alerts: []
      - eval_time: 75m
        alertname: JobkinNotConverging
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin"}
            exp_annotations:
              summary: "20% of the last 1000 jobs were novel"
              runbook: docs/runbook.md#jobkinnotconverging
              runbook_url: http://jobkin/runbook#jobkinnotconverging

  - name: the model fills up
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_model_fill_ratio{job="jobkin", instance="a", limit="media"}
        values: 0.5x10 0.9x30
      - series: jobkin_rejects_total{job="jobkin", instance="a", reason="model_full"}
        values: 0x20 3x20
    alert_rule_test:
      - eval_time: 10m
        alertname: JobkinModelNearlyFull
        exp_alerts: []
      - eval_time: 20m
        alertname: JobkinModelNearlyFull
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin", limit: "media"}
            exp_annotations:
              summary: "The model is at 90% of limits.media"
              runbook: docs/runbook.md#jobkinmodelnearlyfull
              runbook_url: http://jobkin/runbook#jobkinmodelnearlyfull
      - eval_time: 20m
        alertname: JobkinModelFull
        exp_alerts: []
      - eval_time: 22m
        alertname: JobkinModelFull
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin"}
            exp_annotations:
              summary: "The model is full, so new kinds of job become dead letters and do not alert"
              runbook: docs/runbook.md#jobkinmodelfull
              runbook_url: http://jobkin/runbook#jobkinmodelfull

  - name: instances differ while learning, and then one is stuck
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_model_checksum{job="jobkin", instance="a"}
        values: 0+2x40
      - series: jobkin_model_checksum{job="jobkin", instance="b"}
        values: 1+2x20 41x20
    alert_rule_test:
      - eval_time: 20m
        alertname: JobkinInstancesDisagree
        exp_alerts: []
      - eval_time: 35m
        alertname: JobkinInstancesDisagree
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin"}
            exp_annotations:
              summary: "The instances hold different models"
              runbook: docs/runbook.md#jobkininstancesdisagree
              runbook_url: http://jobkin/runbook#jobkininstancesdisagree

  - name: a backlog drains, and then lag grows
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_lag_records{job="jobkin", instance="a"}
        values: 9000-300x29 0+100x40
    alert_rule_test:
      - eval_time: 25m
        alertname: JobkinLagGrowing
        exp_alerts: []
      - eval_time: 60m
        alertname: JobkinLagGrowing
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin"}
            exp_annotations:
              summary: "3k jobs are waiting, and more come than are read"
              runbook: docs/runbook.md#jobkinlaggrowing
              runbook_url: http://jobkin/runbook#jobkinlaggrowing

  - name: jobs stop coming
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_model_jobs{job="jobkin", instance="a"}
        values: 0+1x70 70x80
    alert_rule_test:
      - eval_time: 70m
        alertname: JobkinNoJobs
        exp_alerts: []
      - eval_time: 140m
        alertname: JobkinNoJobs
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin"}
            exp_annotations:
              summary: "No job has been counted for an hour"
              runbook: docs/runbook.md#jobkinnojobs
              runbook_url: http://jobkin/runbook#jobkinnojobs

  - name: retention removes unread jobs
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_lost_records{job="jobkin", instance="a"}
        values: 5x10 12x80
    alert_rule_test:
      - eval_time: 10m
        alertname: JobkinJobsLost
        exp_alerts: []
      - eval_time: 12m
        alertname: JobkinJobsLost
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin"}
            exp_annotations:
              summary: "Up to 7 jobs were removed from Kafka before they were read"
              runbook: docs/runbook.md#jobkinjobslost
              runbook_url: http://jobkin/runbook#jobkinjobslost
      - eval_time: 80m
        alertname: JobkinJobsLost
        exp_alerts: []

  - name: rejects rise
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_jobs_total{job="jobkin", instance="a", outcome="known"}
        values: 0+300x80
      - series: jobkin_jobs_total{job="jobkin", instance="a", outcome="rejected"}
        values: 0+1x30 130+100x49
    alert_rule_test:
      - eval_time: 30m
        alertname: JobkinRejectsHigh
        exp_alerts: []
      - eval_time: 70m
        alertname: JobkinRejectsHigh
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin"}
            exp_annotations:
              summary: "25% of the records become dead letters"
              runbook: docs/runbook.md#jobkinrejectshigh
              runbook_url: http://jobkin/runbook#jobkinrejectshigh

  - name: a doubt about the input warns once it lasts
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x60
      - series: jobkin_input_doubt{job="jobkin", instance="a", doubt="pieces"}
        values: 0x20 1x40
      - series: jobkin_input_doubt{job="jobkin", instance="a", doubt="states"}
        values: 0x60
    alert_rule_test:
      - eval_time: 22m
        alertname: JobkinInputDoubtful
        exp_alerts: []
      - eval_time: 30m
        alertname: JobkinInputDoubtful
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin", doubt: "pieces"}
            exp_annotations:
              summary: "The records do not seem to fit the [input] settings: pieces"
              runbook: docs/runbook.md#jobkininputdoubtful
              runbook_url: http://jobkin/runbook#jobkininputdoubtful

  - name: an old snapshot is stale only once the model has changed
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_snapshot_age_seconds{job="jobkin", instance="a"}
        values: 0+60x60
      - series: jobkin_snapshot_size_bytes{job="jobkin", instance="a"}
        values: 900x60
      - series: jobkin_snapshot_outdated{job="jobkin", instance="a"}
        values: 0x30 1x30
    alert_rule_test:
      - eval_time: 30m
        alertname: JobkinSnapshotStale
        exp_alerts: []
      - eval_time: 45m
        alertname: JobkinSnapshotStale
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin"}
            exp_annotations:
              summary: "The model has changed, and no snapshot has gone out"
              runbook: docs/runbook.md#jobkinsnapshotstale
              runbook_url: http://jobkin/runbook#jobkinsnapshotstale

  - name: one instance goes down, and then the other is not ready
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: up{job="jobkin", instance="a"}
        values: 1x10 0x9 1x20
      - series: jobkin_ready{job="jobkin", instance="a"}
        values: 1x10 stale _x9 0x19
      - series: up{job="jobkin", instance="b"}
        values: 1x40
      - series: jobkin_ready{job="jobkin", instance="b"}
        values: 1x20 0x20
    alert_rule_test:
      - eval_time: 10m
        alertname: JobkinInstanceDown
        exp_alerts: []
      - eval_time: 18m
        alertname: JobkinInstanceDown
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin", instance: "a"}
            exp_annotations:
              summary: "a is down or not ready"
              runbook: docs/runbook.md#jobkininstancedown
              runbook_url: http://jobkin/runbook#jobkininstancedown
      - eval_time: 18m
        alertname: JobkinDown
        exp_alerts: []
      - eval_time: 30m
        alertname: JobkinDown
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin"}
            exp_annotations:
              summary: "No instance is ready, so nobody is told of faulty jobs"
              runbook: docs/runbook.md#jobkindown
              runbook_url: http://jobkin/runbook#jobkindown

  - name: no instance is left to scrape
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x5 stale
      - series: up{job="jobkin", instance="a"}
        values: 1x5 stale
    alert_rule_test:
      - eval_time: 15m
        alertname: JobkinDown
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin"}
            exp_annotations:
              summary: "No instance is ready, so nobody is told of faulty jobs"
              runbook: docs/runbook.md#jobkindown
              runbook_url: http://jobkin/runbook#jobkindown

  - name: a loss is told after an outage of two hours
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_lost_records{job="jobkin", instance="a"}
        values: 0x5 stale _x120 7x70
      - series: jobkin_loss_records{job="jobkin", instance="a", cause="retention"}
        values: 0x5 stale _x120 7x70
      - series: jobkin_loss_records{job="jobkin", instance="a", cause="truncation"}
        values: 0x5 stale _x120 7x70
      - series: jobkin_loss_timestamp_seconds{job="jobkin", instance="a", cause="retention"}
        values: 0x5 stale _x120 7600x70
      - series: jobkin_loss_timestamp_seconds{job="jobkin", instance="a", cause="truncation"}
        values: 0x5 stale _x120 7600x70
    alert_rule_test:
      - eval_time: 130m
        alertname: JobkinJobsLost
        exp_alerts:
          - exp_labels: {job: "jobkin", severity: "warning"}
            exp_annotations:
              summary: "Up to 7 jobs were removed from Kafka before they were read"
              runbook: docs/runbook.md#jobkinjobslost
              runbook_url: http://jobkin/runbook#jobkinjobslost
      - eval_time: 130m
        alertname: JobkinPartitionTruncated
        exp_alerts:
          - exp_labels: {job: "jobkin", severity: "warning"}
            exp_annotations:
              summary: "Kafka has lost 7 records from the end of a partition"
              runbook: docs/runbook.md#jobkinpartitiontruncated
              runbook_url: http://jobkin/runbook#jobkinpartitiontruncated
      - eval_time: 190m
        alertname: JobkinJobsLost
        exp_alerts: []
      - eval_time: 190m
        alertname: JobkinPartitionTruncated
        exp_alerts: []

  - name: an open transaction is blamed, and not the instance
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: up{job="jobkin", instance="a"}
        values: 1x20
      - series: jobkin_ready{job="jobkin", instance="a"}
        values: 0x20
      - series: jobkin_open_transaction_seconds{job="jobkin", instance="a"}
        values: 60+60x20
    alert_rule_test:
      - eval_time: 3m
        alertname: JobkinOpenTransaction
        exp_alerts: []
      - eval_time: 9m
        alertname: JobkinOpenTransaction
        exp_alerts:
          - exp_labels: {job: "jobkin", severity: "critical"}
            exp_annotations:
              summary: "Jobs have waited behind an open transaction for 10m 0s"
              runbook: docs/runbook.md#jobkinopentransaction
              runbook_url: http://jobkin/runbook#jobkinopentransaction
      - eval_time: 9m
        alertname: JobkinDown
        exp_alerts: []
      - eval_time: 9m
        alertname: JobkinInstanceDown
        exp_alerts: []

  - name: transactions that end in time do not hide that no instance is ready
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_ready{job="jobkin", instance="a"}
        values: 0x20
      - series: jobkin_open_transaction_seconds{job="jobkin", instance="a"}
        values: 0 15 30 44 0 15 30 44 0
    alert_rule_test:
      - eval_time: 7m
        alertname: JobkinDown
        exp_alerts:
          - exp_labels: {severity: "critical", job: "jobkin"}
            exp_annotations:
              summary: "No instance is ready, so nobody is told of faulty jobs"
              runbook: docs/runbook.md#jobkindown
              runbook_url: http://jobkin/runbook#jobkindown

  - name: a partition that nobody reads
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_ready{job="jobkin", instance="a"}
        values: 1x20
      - series: jobkin_stalled_seconds{job="jobkin", instance="a"}
        values: 0+60x20
    alert_rule_test:
      - eval_time: 4m
        alertname: JobkinStalled
        exp_alerts: []
      - eval_time: 10m
        alertname: JobkinStalled
        exp_alerts:
          - exp_labels: {job: "jobkin", severity: "critical"}
            exp_annotations:
              summary: "A partition has had jobs to read for 10m 0s, and nobody reads them"
              runbook: docs/runbook.md#jobkinstalled
              runbook_url: http://jobkin/runbook#jobkinstalled

  - name: a clock falls twenty minutes behind
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x200
      - series: jobkin_clock_timestamp_seconds{job="jobkin", instance="a"}
        values: 0+60x29 600+60x20
    alert_rule_test:
      - eval_time: 29m
        alertname: JobkinClockSkew
        exp_alerts: []
      - eval_time: 35m
        alertname: JobkinClockSkew
        exp_alerts:
          - exp_labels: {job: "jobkin", severity: "critical", instance: "a"}
            exp_annotations:
              summary: "The clock of a is 20m 0s off, which can silence alerts"
              runbook: docs/runbook.md#jobkinclockskew
              runbook_url: http://jobkin/runbook#jobkinclockskew

  - name: a silent printer is a notice, until it prints
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x40
      - series: jobkin_silent_printer_timestamp_seconds{job="jobkin", instance="a", printer="press-3"}
        values: 1x20 stale
    alert_rule_test:
      - eval_time: 5m
        alertname: JobkinPrinterSilent
        exp_alerts: []
      - eval_time: 15m
        alertname: JobkinPrinterSilent
        exp_alerts:
          - exp_labels: {severity: "info", job: "jobkin", printer: "press-3"}
            exp_annotations:
              summary: "press-3 has run nothing for hours in which it is usually busy, while others print"
              link: http://jobkin/printers
              runbook: docs/runbook.md#jobkinprintersilent
              runbook_url: http://jobkin/runbook#jobkinprintersilent
      - eval_time: 23m
        alertname: JobkinPrinterSilent
        exp_alerts: []

  - name: full habits are a warning
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x40
      - series: jobkin_habits_fill_ratio{job="jobkin", instance="a"}
        values: 0.9x10 1x29
    alert_rule_test:
      - eval_time: 9m
        alertname: JobkinHabitsFull
        exp_alerts: []
      - eval_time: 20m
        alertname: JobkinHabitsFull
        exp_alerts:
          - exp_labels: {severity: "warning", job: "jobkin"}
            exp_annotations:
              summary: "The habits are full, so jobs of a new shape cannot be called unusual"
              runbook: docs/runbook.md#jobkinhabitsfull
              runbook_url: http://jobkin/runbook#jobkinhabitsfull

  - name: two sites with the same ids are two alerts, each with its own link and numbers
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_news_timestamp_seconds{job="jobkin", instance="a", site="lyon", news="1", kind="new_family", severity="critical", burst="1", family="9", pattern="foil+"}
        values: 60x20
      - series: jobkin_news_timestamp_seconds{job="jobkin", instance="a", site="St Malo/2+", news="1", kind="new_family", severity="critical", burst="1", family="9", pattern="foil+"}
        values: 60x20
      - series: jobkin_news_families{job="jobkin", instance="a", site="lyon", news="1", kind="new_family", severity="critical", families="9, 10"}
        values: 2x20
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="a", site="lyon", incident="1", kind="lasting", cause="missing", what="cover is missing", since="22:10 UTC"}
        values: 60x20
      - series: jobkin_incident_timestamp_seconds{job="jobkin", instance="a", site="nice", incident="1", kind="lasting", cause="missing", what="cover is missing", since="22:10 UTC"}
        values: 0x20
      - series: jobkin_incident_jobs{job="jobkin", instance="a", site="lyon", incident="1"}
        values: 3x20
      - series: jobkin_incident_jobs{job="jobkin", instance="a", site="nice", incident="1"}
        values: 80x20
      - series: jobkin_incident_products{job="jobkin", instance="a", site="lyon", incident="1"}
        values: 1x20
    alert_rule_test:
      - eval_time: 5m
        alertname: JobkinNewFamily
        exp_alerts:
          - exp_labels: {job: "jobkin", site: "lyon", news: "1", kind: "new_family", severity: "critical", burst: "1", family: "9", pattern: "foil+"}
            exp_annotations:
              summary: "[lyon] New family 9: foil+. It covers 2 families: 9, 10."
              link: "http://jobkin/sites/lyon/news/1"
              runbook: docs/runbook.md#jobkinnewfamily
              runbook_url: http://jobkin/runbook#jobkinnewfamily
          - exp_labels: {job: "jobkin", site: "St Malo/2+", news: "1", kind: "new_family", severity: "critical", burst: "1", family: "9", pattern: "foil+"}
            exp_annotations:
              summary: "[St Malo/2+] New family 9: foil+."
              link: "http://jobkin/sites/St%20Malo%2F2%2B/news/1"
              runbook: docs/runbook.md#jobkinnewfamily
              runbook_url: http://jobkin/runbook#jobkinnewfamily
      - eval_time: 5m
        alertname: JobkinIncident
        exp_alerts:
          - exp_labels: {job: "jobkin", site: "lyon", severity: "critical", incident: "1", kind: "lasting", cause: "missing", what: "cover is missing", since: "22:10 UTC"}
            exp_annotations:
              summary: "[lyon] cover is missing. 3 jobs of 1 product since 22:10 UTC."
              link: "http://jobkin/sites/lyon/incidents/1"
              runbook: docs/runbook.md#jobkinincident
              runbook_url: http://jobkin/runbook#jobkinincident

  - name: each limit of a fleet alerts when it is reached
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_printers_full{job="jobkin", instance="a"}
        values: 0x40
      - series: jobkin_printers_full{job="jobkin", instance="a", site="lyon"}
        values: _x10 1x30
      - series: jobkin_sites_fill_ratio{job="jobkin", instance="a"}
        values: 0.5x10 1x30
      - series: jobkin_rejects_total{job="jobkin", instance="a", reason="too_many_sites"}
        values: 0x10 1x30
      - series: jobkin_rejects_total{job="jobkin", instance="a", reason="model_full"}
        values: 0x10 1x30
      - series: jobkin_site_rejects_total{job="jobkin", instance="a", site="nice", reason="model_full"}
        values: _x10 1x30
    alert_rule_test:
      - eval_time: 8m
        alertname: JobkinTooManyPrinters
        exp_alerts: []
      - eval_time: 8m
        alertname: JobkinTooManySites
        exp_alerts: []
      - eval_time: 8m
        alertname: JobkinModelFull
        exp_alerts: []
      - eval_time: 18m
        alertname: JobkinTooManyPrinters
        exp_alerts:
          - exp_labels: {job: "jobkin", site: "lyon", severity: "warning"}
            exp_annotations:
              summary: "[lyon] The model has all the printers that it tells apart, so the jobs of further ones are booked to none"
              runbook: docs/runbook.md#jobkintoomanyprinters
              runbook_url: http://jobkin/runbook#jobkintoomanyprinters
      - eval_time: 18m
        alertname: JobkinTooManySites
        exp_alerts:
          - exp_labels: {job: "jobkin", severity: "critical"}
            exp_annotations:
              summary: "limits.sites is reached, so the jobs of a new site become dead letters and do not alert"
              runbook: docs/runbook.md#jobkintoomanysites
              runbook_url: http://jobkin/runbook#jobkintoomanysites
      - eval_time: 18m
        alertname: JobkinModelNearlyFull
        exp_alerts:
          - exp_labels: {job: "jobkin", limit: "sites", severity: "warning"}
            exp_annotations:
              summary: "The model is at 100% of limits.sites"
              runbook: docs/runbook.md#jobkinmodelnearlyfull
              runbook_url: http://jobkin/runbook#jobkinmodelnearlyfull
      - eval_time: 18m
        alertname: JobkinModelFull
        exp_alerts:
          - exp_labels: {job: "jobkin", site: "nice", severity: "critical"}
            exp_annotations:
              summary: "[nice] The model is full, so new kinds of job become dead letters and do not alert"
              runbook: docs/runbook.md#jobkinmodelfull
              runbook_url: http://jobkin/runbook#jobkinmodelfull
      - eval_time: 35m
        alertname: JobkinModelFull
        exp_alerts: []

  - name: one small site whose records are all refused alerts, and one idle site does not
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x100
      - series: jobkin_jobs_total{job="jobkin", instance="a", outcome="known"}
        values: 0+1000x100
      - series: jobkin_jobs_total{job="jobkin", instance="a", outcome="rejected"}
        values: 0+5x100
      - series: jobkin_site_rejects_total{job="jobkin", instance="a", site="new", reason="no_media"}
        values: 0+4x100
      - series: jobkin_site_rejects_total{job="jobkin", instance="a", site="nice", reason="no_media"}
        values: 0+1x100
      - series: jobkin_model_jobs{job="jobkin", instance="a", site="nice"}
        values: 0+1000x100
      - series: jobkin_model_jobs{job="jobkin", instance="a", site="lyon"}
        values: 900000x100
    alert_rule_test:
      - eval_time: 40m
        alertname: JobkinRejectsHigh
        exp_alerts:
          - exp_labels: {job: "jobkin", site: "new", severity: "warning"}
            exp_annotations:
              summary: "[new] 100% of the records become dead letters"
              runbook: docs/runbook.md#jobkinrejectshigh
              runbook_url: http://jobkin/runbook#jobkinrejectshigh
      - eval_time: 90m
        alertname: JobkinNoJobs
        exp_alerts: []

  - name: a site that has sent nothing for a day is a notice
    interval: 1m
    input_series:
      - series: jobkin_info{job="jobkin", instance="a", url="http://jobkin"}
        values: 1x1500
      - series: jobkin_model_jobs{job="jobkin", instance="a"}
        values: 0x1500
      - series: jobkin_model_jobs{job="jobkin", instance="a", site="lyon"}
        values: 70x1500
      - series: jobkin_model_jobs{job="jobkin", instance="a", site="nice"}
        values: 0+1x1500
    alert_rule_test:
      - eval_time: 23h
        alertname: JobkinSiteSilent
        exp_alerts: []
      - eval_time: 24h10m
        alertname: JobkinSiteSilent
        exp_alerts:
          - exp_labels: {job: "jobkin", site: "lyon", severity: "info"}
            exp_annotations:
              summary: "[lyon] No job has been counted for a day"
              runbook: docs/runbook.md#jobkinsitesilent
              runbook_url: http://jobkin/runbook#jobkinsitesilent
